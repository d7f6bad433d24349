#ifndef SYMLINE_SCALED_QUOTIENT
#define SYMLINE_SCALED_QUOTIENT

// A row (c, p, k_1, k_2, ...) of a table is the term c * 2^p * t_1^k_1 * t_2^k_2 * ...
// With log2(t_j) = logs[2j] + logs[2j + 1], the terms add up to the result times 2^scale.
static double scaled_sum(const double *table, long terms, int symbols, const double *logs,
                         double *scale)
{
    double sum = 0;
    *scale = -HUGE_VAL;
    for (const double *row = table; row < table + terms * (symbols + 2); row += symbols + 2) {
        double size = row[1], rest = 0;
        for (int j = 0; j < symbols; j++) {
            size += row[j + 2] * logs[2 * j];
            rest += row[j + 2] * logs[2 * j + 1];
        }
        if (size > *scale) {
            sum *= exp2(*scale - size);
            *scale = size;
        }
        sum += row[0] * exp2(size - *scale + rest);
    }
    return sum;
}

// The quotient of two such sums, with t_j = odds[2j] / odds[2j + 1]. The odds are overwritten.
static double scaled_quotient(const double *top, long top_terms, const double *bottom,
                              long bottom_terms, int symbols, double *odds)
{
    for (double *pair = odds; pair < odds + 2 * symbols; pair += 2) {
        int up = -100000000, down = -100000000;  // Zero counts as vanishingly small.
        const double above = pair[0] > 0 ? frexp(pair[0], &up) : 0.5;
        const double below = pair[1] > 0 ? frexp(pair[1], &down) : 0.5;
        // Sums of multiples of the coarse part are exact.
        const double whole = log2(above / below), coarse = round(whole * 1024) / 1024;
        pair[0] = coarse + up - down;
        pair[1] = whole - coarse;
    }
    double top_scale, bottom_scale;
    const double top_sum = scaled_sum(top, top_terms, symbols, odds, &top_scale);
    const double bottom_sum = scaled_sum(bottom, bottom_terms, symbols, odds, &bottom_scale);
    const double half = exp2((top_scale - bottom_scale) / 2);
    return top_sum / bottom_sum * half * half;
}

#endif
