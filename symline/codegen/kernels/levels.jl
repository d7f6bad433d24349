# Send each flow into a state on to where that state leads.
function level_bypass(flows, state)
    flows[state, state] = 0
    onward = flows[state:state, :] ./ sum(flows[state, 1:end-3])
    flows = flows .+ flows[:, state] .* onward
    flows[state, :] .= 0
    flows[:, state] .= 0
    return flows
end

# The stretch of two levels of these kinds. Only the upper one brings its own rewards.
function level_step(flows, low, high)
    w = div(size(flows, 1), 3)
    stretch = zeros(2*w, 2*w + 3)
    stretch[1:w, w+1:2*w] = flows[low*w+1:low*w+w, 2*w+1:3*w]
    stretch[w+1:2*w, :] = flows[high*w+1:high*w+w, vcat(1:2*w, 3*w+1:3*w+3)]
    stretch[:, 2*w+3] = stretch[:, 2*w+3] .+ stretch[:, 2*w+1]
    return stretch
end

# Put one stretch on top of another of this length, and remove the level that they share.
function level_join(low, high, span)
    w = div(size(low, 1), 2)
    both = zeros(3*w, 3*w + 3)
    both[w+1:3*w, w+1:3*w+3] = high
    both[:, 3*w+3] = both[:, 3*w+3] .+ span .* both[:, 3*w+1]
    places = vcat(1:2*w, 3*w+1:3*w+3)
    both[1:2*w, places] = both[1:2*w, places] .+ low
    for state in w+1:2*w
        both = level_bypass(both, state)
    end
    return both[vcat(1:w, 2*w+1:3*w), vcat(1:w, 2*w+1:3*w+3)]
end

# The long-run ratio of two rewards, on a chain with the levels 0 to n.
# flows has a row for each state of the lowest level, of an inner one, and of the highest. Its
# columns are the flows to the level below, to the same level and to the level above, and then
# the rewards: 0 is time, 1 is deliveries, and 2 is the packets held in the other buffers.
# A stretch of levels is kept as the flows between its two ends, with the rewards on the way.
function level_mean(flows, n, above, below)
    if !(n >= 1 && n < 2.0^53 && n == floor(n))
        return NaN
    end
    w = div(size(flows, 1), 3)
    whole = level_step(flows, 0, n == 1 ? 2 : 1)
    whole[1:w, vcat(1:w, 2*w+1:2*w+3)] = flows[1:w, vcat(w+1:2*w, 3*w+1:3*w+3)]
    inner = level_step(flows, 1, 1)
    reached = 1.0
    span = 1.0
    while span <= n - 2
        if mod(floor((n - 2) / span), 2) == 1
            whole = level_join(whole, inner, reached)
            reached = reached + span
        end
        inner = level_join(inner, inner, span)
        span = 2 * span
    end
    if n > 1
        whole = level_join(whole, level_step(flows, 1, 2), reached)
    end
    for k in 1:2*w-1
        for state in 1:2*w
            whole[state, state] = 0
        end
        whole = level_bypass(whole, argmax(vec(sum(whole[:, 1:2*w], dims=2))))
    end
    return sum(whole[:, 2*w+1+above]) / sum(whole[:, 2*w+1+below])
end
