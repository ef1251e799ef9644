// Replaces `number`, the population at census `c`, by a draw of the one before it.
vector[sum(n_sums)] factors = rep_vector(1, sum(n_sums));
for (s in 1 : n_simple) {
  int stage = stage_of_axis[n_general + s];
  int kept = s + (n_general > 0);
  matrix[n_sums[kept], 1] sources = lattice_columns([sum_lowest[kept, c]], [sum_stride[kept, c]],
                                                    n_sums[kept]);
  factors[(sum(n_sums[1 : (kept - 1)]) + 1) : sum(n_sums[1 : kept])] = to_vector(
    simple_laws(is_binomial[stage], [[number[stage]]], sources, [simple_rate[s, c]],
                [immigrants[stage, c]], rep_array(1, n_sums[kept])));
}
vector[prod(n_sums)] weight = rearranged(tables[ : , c - 1], shear) .* outer_table(factors, n_sums);
if (n_general > 0) {
  vector[n_general] arrival = number[general];
  #include steps/generating_powers.stan
  weight = weight .* to_vector(first_real' * others_real - first_imaginary' * others_imaginary);
}
number = unmix * (sum_lowest[ : , c] + sum_stride[ : , c]
                  .* draw_position(weight, n_sums, chance[n_stages + 1, c - 1]));
