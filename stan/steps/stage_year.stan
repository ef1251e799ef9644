// Carries `table` from the census before `c` to census `c`.
vector[n_kept * prod(axis_points[1 : n_general])] arrived;
if (n_general == 0) {
  arrived = rearranged(table, shear);
} else {
  vector[n_general] arrival
    = lowest[general, c] + stride[general, c] .* (to_vector(n_points[general]) - 1) / 2;
  #include steps/generating_powers.stan
  matrix[n_sums[1], n_columns] sheared = to_matrix(rearranged(table, shear), n_sums[1], n_columns);
  matrix[n_frequencies, n_columns] across = first_real * sheared;
  matrix[n_frequencies, n_columns] up = first_imaginary * sheared;
  matrix[n_frequencies, n_columns] real_part = across .* others_real - up .* others_imaginary;
  matrix[n_frequencies, n_columns] imaginary_part = across .* others_imaginary + up .* others_real;
  vector[prod(box_side) * n_kept] real_box = boxed_spectrum(real_part, n_kept, box_frequency);
  vector[prod(box_side) * n_kept] imaginary_box = boxed_spectrum(imaginary_part, n_kept,
                                                                 box_frequency);
  arrived = inverse_transform(real_box, imaginary_box, box_side, axis_points, stride[general, c],
                              period[ : , c], tilt[ : , c]);
  count_loglik += log_taken_out;
}
if (n_simple == 0) {
  table = arrived;
}
vector[n_room] room;
for (s in 1 : n_simple) {
  int n_cells_of_law = law_cells_before[s + 1] - law_cells_before[s];
  int before = law_cells_before[s] * n_censuses + (c - 1) * n_cells_of_law;
  matrix[axis_points[n_general + s], kept_sums[s]] law = to_matrix(
    laws[(before + 1) : (before + n_cells_of_law)], axis_points[n_general + s], kept_sums[s]);
  vector[n_waiting[s] %/% cols(law) * rows(law)] moved;
  if (s == 1) {
    moved = along_axis(law, arrived);
  } else if (n_waiting[s] == n_room) {
    moved = along_axis(law, room);
  } else {
    moved = along_axis(law, room[1 : n_waiting[s]]);
  }
  if (s == n_simple) {
    table = moved;
  } else if (rows(moved) == n_room) {
    room = moved;
  } else {
    room[1 : rows(moved)] = moved;
  }
}
