// Raises the generating function to each state's numbers, as a factor for the first sum times a
// factor for the others. Phases are measured from `arrival`, a number for each general stage.
matrix[n_frequencies, n_general] frequency
  = cycles .* rep_matrix(2 * pi() * inv(period[ : , c])', n_frequencies);
matrix[2 * n_frequencies, n_stages + 1] exponent = log_generating_function(
  frequency, tilt[ : , c], survival[general, ((c - 1) * n_stages + 1) : (c * n_stages)],
  births[general, ((c - 1) * n_stages + 1) : (c * n_stages)], immigrants[general, c]);
matrix[2 * n_frequencies, n_stages] per_animal = exponent[ : , 1 : n_stages] * unmix;
matrix[2 * n_frequencies, n_stages] per_stride
  = per_animal .* rep_matrix(sum_stride[ : , c]', 2 * n_frequencies);
vector[n_stages] sum_middle = sum_lowest[ : , c] + sum_stride[ : , c] .* (to_vector(n_sums) - 1) / 2;
vector[2 * n_frequencies] of_first
  = per_animal[ : , 1] * sum_middle[1] + exponent[ : , n_stages + 1]
    + append_row(frequency_log_weight, -frequency * arrival);
vector[2 * n_frequencies] of_others = per_animal * append_row(0, tail(sum_middle, n_stages - 1));
// The first frequency is zero. Its value at the middle is taken out, to keep the rest near 1.
real log_taken_out = of_first[1] + of_others[1] - dot_product(tilt[ : , c], arrival);
vector[2 * n_frequencies] is_real = append_row(rep_vector(1, n_frequencies),
                                               rep_vector(0, n_frequencies));
matrix[2 * n_frequencies, 2] first_slope
  = append_col(per_stride[ : , 1], of_first - of_first[1] * is_real);
matrix[2 * n_frequencies, n_stages] others_slope
  = append_col(per_stride[ : , other_sums], of_others - of_others[1] * is_real);
matrix[2, n_sums[1]] first_position
  = append_row(lattice_values(-(n_sums[1] - 1) / 2.0, 1, n_sums[1])', rep_row_vector(1, n_sums[1]));
matrix[n_frequencies, n_sums[1]] first_size = exp(first_slope[1 : n_frequencies] * first_position);
matrix[n_frequencies, n_sums[1]] first_angle
  = first_slope[(n_frequencies + 1) : (2 * n_frequencies)] * first_position;
matrix[n_frequencies, n_sums[1]] first_real = first_size .* cos(first_angle);
matrix[n_frequencies, n_sums[1]] first_imaginary = first_size .* sin(first_angle);
matrix[n_frequencies, n_positions] others_size = exp(others_slope[1 : n_frequencies] * position);
matrix[n_frequencies, n_positions] others_angle
  = others_slope[(n_frequencies + 1) : (2 * n_frequencies)] * position;
matrix[n_frequencies, n_columns] others_real
  = tiled(others_size .* cos(others_angle), position_of_column);
matrix[n_frequencies, n_columns] others_imaginary
  = tiled(others_size .* sin(others_angle), position_of_column);
