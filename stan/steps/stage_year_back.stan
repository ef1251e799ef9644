// Replaces `number`, the population at census `c`, by a draw of the one before it.
#include steps/sums.stan
vector[sum(n_sums)] laws = rep_vector(1, sum(n_sums));
for (s in 1 : n_simple) {
  int stage = stage_of_axis[n_general + s];
  int kept = first_kept + s - 1;
  vector[n_sums[kept]] sources = lattice_values(sum_lowest[kept], sum_stride[kept], n_sums[kept]);
  int to = sum(n_sums[1 : kept]);
  if (is_binomial[stage]) {
    real survive = survives[stage, member_of_sum[kept]];
    laws[(to - n_sums[kept] + 1) : to] = to_vector(
      binomial_law([number[stage]]', sources, survive, log_deaths(sources - number[stage], survive)));
  } else {
    laws[(to - n_sums[kept] + 1) : to] = to_vector(
      poisson_law([number[stage]]',
                  breeds[stage, member_of_sum[kept]] * sources + immigrants[stage, c]));
  }
}
vector[prod(n_sums)] weight = rearranged(tables[ : , c - 1], shear)
                              .* along_axes(laws, [1]', n_sums, rep_array(1, n_stages));
if (n_general > 0) {
  vector[n_general] arrival = number[general];
  #include steps/generating_powers.stan
  weight = weight .* to_vector(first_real' * others_real - first_imaginary' * others_imaginary);
}
number = unmix * (sum_lowest
                  + sum_stride .* draw_position(weight, n_sums, chance[n_stages + 1, c - 1]));
