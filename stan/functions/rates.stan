/** Every coefficient on its natural scale, from the unconstrained point. */
vector natural_coefficients(vector free, array[] int positive, vector lower_limit, vector fixed,
                            array[] int source) {
  vector[rows(fixed) + rows(free) + size(positive)] pool
    = append_row(append_row(fixed, free), lower_limit + exp(free[positive]));
  return pool[source];
}

/** The sum of each row, for a matrix given column by column. */
vector sum_rows(vector entries, int height, int width) {
  return to_matrix(entries, height, width) * rep_vector(1, width);
}

/** Each rate in each year, from its regression. */
vector regression_rates(vector effect, array[] int column, vector entry, int n_rates, int width,
                        int n_logit, int n_log) {
  vector[n_rates] linear = sum_rows(effect[column] .* entry, n_rates, width);
  // CmdStan takes an empty head or tail, but not an empty range past the end.
  return append_row(append_row(inv_logit(head(linear, n_logit)),
                               exp(tail(head(linear, n_logit + n_log), n_log))),
                    tail(linear, n_rates - n_logit - n_log));
}

/** Sums of products of rates. */
vector expression_values(vector rate, array[,] int factor, vector weight, int n_values,
                         int n_terms) {
  vector[rows(rate) + 1] padded = append_row(1, rate);
  vector[rows(weight)] product = weight;
  for (position in 1 : size(factor)) {
    product = product .* padded[factor[position]];
  }
  return sum_rows(product, n_values, n_terms);
}

/** A number too small to matter, which keeps the log of an exact zero finite. */
real tiny() {
  return 1e-300;
}
