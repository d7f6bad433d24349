% The quotient of two polynomials in t_1, t_2, ..., where t_j = odds{2j - 1} ./ odds{2j}.
% A row (c, p, k_1, k_2, ...) of a table is the term c * 2^p * t_1^k_1 * t_2^k_2 * ...
function result = scaled_quotient(top, bottom, odds)
    result = zeros(size(odds{1}));
    values = zeros(numel(odds), numel(result));
    for j = 1:numel(odds)
        values(j, :) = odds{j}(:).';
    end
    positive = values > 0;
    values(~positive) = 1;
    [mantissas, exponents] = log2(values);
    exponents(~positive) = -1e8;  % Zero counts as vanishingly small.
    % log2(t) is coarse + fine, and sums of multiples of the coarse parts are exact.
    logs = log2(mantissas(1:2:end, :) ./ mantissas(2:2:end, :));
    fine = logs - round(logs * 1024) / 1024;
    coarse = logs - fine + exponents(1:2:end, :) - exponents(2:2:end, :);
    for k = 1:numel(result)
        [top_sum, top_scale] = scaled_sum(top, coarse(:, k), fine(:, k));
        [bottom_sum, bottom_scale] = scaled_sum(bottom, coarse(:, k), fine(:, k));
        half = 2 ^ ((top_scale - bottom_scale) / 2);
        result(k) = top_sum / bottom_sum * half * half;
    end
end

% The terms add up to total * 2^scale.
function [total, scale] = scaled_sum(terms, coarse, fine)
    sizes = terms(:, 2) + terms(:, 3:end) * coarse;
    scale = max(sizes);
    total = sum(terms(:, 1) .* 2 .^ (sizes - scale + terms(:, 3:end) * fine));
end
