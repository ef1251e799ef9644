/** The log of the generating function of what one animal leaves next year: a row per frequency,
 *  and a column per stage then one for the immigrants. The real parts stand above the imaginary.
 *  It is taken on a circle of radius exp(tilt), which brings a far tail within rounding's reach. */
matrix log_generating_function(matrix frequency, vector tilt, matrix survival, matrix births,
                               vector immigrants) {
  int n = rows(frequency);
  matrix[n, rows(tilt)] radius = rep_matrix(exp(tilt)', n);
  matrix[n, rows(tilt)] across = radius .* cos(frequency) - 1;
  matrix[n, rows(tilt)] up = radius .* sin(frequency);
  matrix[n, cols(survival)] real_part = across * survival;
  matrix[n, cols(survival)] imaginary_part = up * survival;
  return append_row(
    append_col(0.5 * log(square(1 + real_part) + square(imaginary_part) + tiny())
               + across * births, across * immigrants),
    append_col(atan2(imaginary_part, 1 + real_part) + up * births, up * immigrants));
}

/** From frequencies back to numbers, along each general axis in turn. */
vector inverse_transform(vector real_part, vector imaginary_part, array[] int box_side,
                         array[] int n_points, vector stride, vector period, vector tilt) {
  int n_cells = rows(real_part);
  vector[room_between(n_cells, n_points, box_side)] real_room;
  vector[rows(real_room)] imaginary_room;
  for (a in 1 : size(box_side)) {
    // The first axis holds half the spectrum; the other half is its mirror image.
    real fewest_cycles = a == 1 ? 0 : -(box_side[a] - 1) / 2.0;
    vector[n_points[a]] from_middle
      = lattice_values(-stride[a] * (n_points[a] - 1) / 2, stride[a], n_points[a]);
    matrix[n_points[a], box_side[a]] angle
      = from_middle * (lattice_values(fewest_cycles, 1, box_side[a])' * (2 * pi() / period[a]));
    matrix[n_points[a], box_side[a]] untilt
      = rep_matrix(exp(-tilt[a] * from_middle) / period[a], box_side[a]);
    matrix[n_points[a], box_side[a]] cosine = untilt .* cos(angle);
    matrix[n_points[a], box_side[a]] sine = untilt .* sin(angle);
    int width = n_cells %/% box_side[a];
    matrix[box_side[a], width] across;
    matrix[box_side[a], width] up;
    if (a == 1) {
      across = to_matrix(real_part, box_side[a], width);
      up = to_matrix(imaginary_part, box_side[a], width);
    } else {
      across = to_matrix(real_room[1 : n_cells], box_side[a], width);
      up = to_matrix(imaginary_room[1 : n_cells], box_side[a], width);
    }
    if (a == size(box_side)) {
      return to_vector((cosine * across + sine * up)');
    }
    n_cells = n_points[a] * width;
    real_room[1 : n_cells] = to_vector((cosine * across + sine * up)');
    imaginary_room[1 : n_cells] = to_vector((cosine * up - sine * across)');
  }
  return real_part;
}

/** The chosen columns, or all of them if none is chosen. */
matrix tiled(matrix distinct, array[] int column) {
  if (size(column) == 0) {
    return distinct;
  }
  return distinct[ : , column];
}

/** Add up a spectrum over the sums that no simple law needs, and set it in its box. */
vector boxed_spectrum(matrix spectrum, int n_kept, array[] int box_frequency) {
  int n = rows(spectrum);
  if (size(box_frequency) == 0 && cols(spectrum) == n_kept) {
    return to_vector(spectrum);
  }
  vector[n * n_kept] total = sum_rows(to_vector(spectrum), n * n_kept, cols(spectrum) %/% n_kept);
  if (size(box_frequency) == 0) {
    return total;
  }
  return to_vector(append_row(to_matrix(total, n, n_kept), rep_row_vector(0, n_kept))[box_frequency]);
}

/** The entries of a table in a new order, where one past its end stands for zero. */
vector rearranged(vector table, array[] int order) {
  if (size(order) == 0) {
    return table;
  }
  return append_row(table, 0)[order];
}
