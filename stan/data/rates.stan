// Coefficients. The first two are always 0 and 1, so an index can stand for "none".
int<lower=0> n_free;
int<lower=0> n_positive;
array[n_positive] int positive;  // which entries of the point are logs
vector[n_positive] lower_limit;
int<lower=2> n_fixed;
vector[n_fixed] fixed;
int<lower=2> n_coefficients;
array[n_coefficients] int coefficient_source;

// Regressions: one sparse row per rate, level and year. Logit rows come first, then log rows.
int<lower=0> n_logit;
int<lower=0> n_log;
int<lower=0> n_rates;
int<lower=1> design_width;
array[n_rates * design_width] int design_column;
vector[n_rates * design_width] design_entry;
array[n_coefficients] int scaled_by;  // the standard deviation of a random effect, or else 1

// Expressions of rates, each a sum of products. A factor's index counts from a leading 1.
int<lower=2> n_values;
int<lower=1> n_terms;
int<lower=1> degree;
array[degree, n_values * n_terms] int term_factor;
vector[n_values * n_terms] term_weight;
int<lower=1> n_probabilities;
array[n_probabilities] int probability_at;
int<lower=1> n_sizes;
array[n_sizes] int size_at;  // values that may not be negative
