if (with_probes) {
  table = table .* point[(n_free + (c - 1) * n_states + 1) : (n_free + c * n_states)];
}
if (cols(tables) > 0) {
  tables[ : , c] = table;
}
if (c == n_censuses || starts_series[min(c + 1, n_censuses)] > 0) {
  count_loglik += log(sum(table));
}
