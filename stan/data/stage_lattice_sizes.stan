array[n_general] int general = stage_of_axis[1 : n_general];
int n_simple = n_stages - n_general;
array[n_stages] int axis_points = n_points[stage_of_axis];
array[n_simple] int kept_sums = n_sums[(1 + (n_general > 0)) : (n_simple + (n_general > 0))];
int n_kept = prod(kept_sums);
int n_columns = prod(n_sums) %/% n_sums[1];
// The size of the table as each simple stage comes to it.
array[n_simple] int n_waiting;
int n_room = 0;
for (s in 1 : n_simple) {
  n_waiting[s] = prod(axis_points[1 : (n_general + s - 1)]) * prod(kept_sums[s : n_simple]);
  n_room = s == 1 ? 0 : max(n_room, n_waiting[s]);
}
array[n_stages - 1] int other_sums = tail(linspaced_int_array(n_stages, 1, n_stages), n_stages - 1);
