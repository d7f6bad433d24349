#ifndef SYMLINE_LEVEL_MEAN
#define SYMLINE_LEVEL_MEAN

// Send each flow into a state on to where that state leads.
static void level_bypass(int states, double table[states][states + 3], int state)
{
    double leave = table[state][state] = 0;
    for (int j = 0; j < states; j++) leave += table[state][j];
    for (int j = 0; j < states + 3; j++) {
        const double onward = table[state][j] / leave;
        table[state][j] = 0;
        for (int i = 0; i < states; i++) table[i][j] += table[i][state] * onward;
    }
    for (int i = 0; i < states; i++) table[i][state] = 0;
}

// The stretch of two levels of these kinds. Only the upper one brings its own rewards.
static void level_step(int w, double flows[][3 * w + 3], int low, int high,
                       double step[][2 * w + 3])
{
    for (int i = 0; i < w; i++) {
        for (int j = 0; j < 2 * w + 3; j++) {
            step[i][j] = j >= w && j < 2 * w ? flows[low * w + i][w + j] : 0;
            step[w + i][j] = flows[high * w + i][j < 2 * w ? j : w + j];
        }
        step[w + i][2 * w + 2] += step[w + i][2 * w];
    }
}

// Put a stretch on top of `low`, which has this length, and remove the level that they share.
static void level_join(int w, double low[][2 * w + 3], double high[][2 * w + 3], double length)
{
    double both[3 * w][3 * w + 3];
    for (int i = 0; i < 3 * w; i++) {
        for (int j = 0; j < 3 * w + 3; j++) both[i][j] = i >= w && j >= w ? high[i - w][j - w] : 0;
        both[i][3 * w + 2] += length * both[i][3 * w];
    }
    for (int i = 0; i < 2 * w; i++)
        for (int j = 0; j < 2 * w + 3; j++) both[i][j < 2 * w ? j : w + j] += low[i][j];
    for (int state = w; state < 2 * w; state++) level_bypass(3 * w, both, state);
    for (int i = 0; i < 2 * w; i++)
        for (int j = 0; j < 2 * w + 3; j++) low[i][j] = both[i < w ? i : w + i][j < w ? j : w + j];
}

// The long-run ratio of two rewards, on a chain with the levels 0 to n, of w states each.
// flows has a row for each state of the lowest level, of an inner one, and of the highest. Its
// columns are the flows to the level below, to the same level and to the level above, and then
// the rewards: 0 is time, 1 is deliveries, and 2 is the packets held in the other buffers.
// A stretch of levels is kept as the flows between its two ends, with the rewards on the way.
static double level_mean(int w, double flows[][3 * w + 3], double n, int above, int below)
{
    if (!(n >= 1 && n < 9007199254740992.0 && n == floor(n))) return NAN;
    double whole[2 * w][2 * w + 3], inner[2 * w][2 * w + 3], length = 1, top = 0, bottom = 0;
    level_step(w, flows, 0, n == 1 ? 2 : 1, whole);
    for (int i = 0; i < w; i++) {
        for (int j = 0; j < w; j++) whole[i][j] = flows[i][w + j];
        for (int j = 0; j < 3; j++) whole[i][2 * w + j] = flows[i][3 * w + j];
    }
    level_step(w, flows, 1, 1, inner);
    for (double span = 1; span <= n - 2; span *= 2) {
        if (fmod(floor((n - 2) / span), 2) == 1) {
            level_join(w, whole, inner, length);
            length += span;
        }
        level_join(w, inner, inner, span);
    }
    level_step(w, flows, 1, 2, inner);
    if (n > 1) level_join(w, whole, inner, length);
    for (int left = 2 * w; left > 1; left--) {
        int state = 0;
        double most = 0;
        for (int i = 0; i < 2 * w; i++) {
            double leave = 0;
            for (int j = 0; j < 2 * w; j++) leave += j == i ? 0 : whole[i][j];
            if (leave > most) most = leave, state = i;
        }
        level_bypass(2 * w, whole, state);
    }
    for (int i = 0; i < 2 * w; i++) {
        top += whole[i][2 * w + above];
        bottom += whole[i][2 * w + below];
    }
    return top / bottom;
}

#endif
