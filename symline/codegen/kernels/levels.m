% The long-run ratio of two rewards, on a chain with the levels 0 to n.
% flows has a row for each state of the lowest level, of an inner one, and of the highest. Its
% columns are the flows to the level below, to the same level and to the level above, and then
% the rewards: 0 is time, 1 is deliveries, and 2 is the packets held in the other buffers.
% A stretch of levels is kept as the flows between its two ends, with the rewards on the way.
function result = level_mean(flows, n, above, below)
    result = NaN;
    if ~(n >= 1 && n < 2^53 && n == floor(n))
        return
    end
    w = size(flows, 1) / 3;
    whole = level_step(flows, 0, 1 + (n == 1));
    whole(1:w, [1:w, end-2:end]) = flows(1:w, [w+1:2*w, end-2:end]);
    inner = level_step(flows, 1, 1);
    reached = 1;
    span = 1;
    while span <= n - 2
        if mod(floor((n - 2) / span), 2) == 1
            whole = level_join(whole, inner, reached);
            reached = reached + span;
        end
        inner = level_join(inner, inner, span);
        span = 2 * span;
    end
    if n > 1
        whole = level_join(whole, level_step(flows, 1, 2), reached);
    end
    for k = 1:2*w-1
        whole(1:2*w+1:4*w*w) = 0;
        [~, state] = max(sum(whole(:, 1:2*w), 2));
        whole = level_bypass(whole, state);
    end
    result = sum(whole(:, 2*w+1+above)) / sum(whole(:, 2*w+1+below));
end

% The stretch of two levels of these kinds. Only the upper one brings its own rewards.
function stretch = level_step(flows, low, high)
    w = size(flows, 1) / 3;
    stretch = zeros(2*w, 2*w + 3);
    stretch(1:w, w+1:2*w) = flows(low*w + (1:w), 2*w+1:3*w);
    stretch(w+1:end, :) = flows(high*w + (1:w), [1:2*w, end-2:end]);
    stretch(:, end) = stretch(:, end) + stretch(:, end-2);
end

% Put one stretch on top of another of this length, and remove the level that they share.
function both = level_join(low, high, span)
    w = size(low, 1) / 2;
    both = zeros(3*w, 3*w + 3);
    both(w+1:end, w+1:end) = high;
    both(:, end) = both(:, end) + span * both(:, end-2);
    places = [1:2*w, 3*w+1:3*w+3];
    both(1:2*w, places) = both(1:2*w, places) + low;
    for state = w+1:2*w
        both = level_bypass(both, state);
    end
    both = both([1:w, 2*w+1:3*w], [1:w, 2*w+1:3*w+3]);
end

% Send each flow into a state on to where that state leads.
function flows = level_bypass(flows, state)
    flows(state, state) = 0;
    flows = flows + flows(:, state) * (flows(state, :) / sum(flows(state, 1:end-3)));
    flows(state, :) = 0;
    flows(:, state) = 0;
end
