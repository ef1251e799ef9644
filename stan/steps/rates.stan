// From `coefficient`, declares `value`: every expression of rates in every year that needs it.
vector[n_values] value = expression_values(
  regression_rates(coefficient .* coefficient[scaled_by], design_column, design_entry, n_rates,
                   design_width, n_logit, n_log),
  term_factor, term_weight, n_values, n_terms);
if (max(value[probability_at]) > 1 + 1e-12) {
  reject("a probability is above 1");
}
if (min(value[size_at]) < -1e-12) {
  reject("a rate is negative");
}
