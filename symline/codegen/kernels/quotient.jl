# A column (c, p, k_1, k_2, ...) of a table is the term c * 2^p * t_1^k_1 * t_2^k_2 * ...
# With log2(t) = coarse + fine, the terms add up to total * 2^scale.
function scaled_sum(terms, coarse, fine)
    powers = transpose(terms[3:end, :])
    sizes = terms[2, :] .+ powers * coarse
    scale = maximum(sizes)
    total = sum(terms[1, :] .* exp2.(sizes .- scale .+ powers * fine))
    return total, scale
end

# The quotient of two such sums, with t_j = odds[2j - 1] / odds[2j].
function scaled_quotient(top, bottom, odds)
    symbols = div(length(odds), 2)
    coarse, fine = zeros(symbols), zeros(symbols)
    for j in 1:symbols
        # Zero counts as vanishingly small.
        above, up = odds[2 * j - 1] > 0 ? frexp(odds[2 * j - 1]) : (0.5, -100000000)
        below, down = odds[2 * j] > 0 ? frexp(odds[2 * j]) : (0.5, -100000000)
        # Sums of multiples of the coarse part are exact.
        whole = log2(above / below)
        rounded = round(whole * 1024) / 1024
        coarse[j] = rounded + up - down
        fine[j] = whole - rounded
    end
    top_sum, top_scale = scaled_sum(top, coarse, fine)
    bottom_sum, bottom_scale = scaled_sum(bottom, coarse, fine)
    half = exp2((top_scale - bottom_scale) / 2)
    return top_sum / bottom_sum * half * half
end
