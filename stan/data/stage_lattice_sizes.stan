array[n_general] int general = stage_of_axis[1 : n_general];
int n_simple = n_stages - n_general;
array[n_stages] int axis_points = n_points[stage_of_axis];
array[n_simple] int kept_sums = n_sums[(1 + (n_general > 0)) : (n_simple + (n_general > 0))];
int n_kept = prod(kept_sums);
int n_columns = prod(n_sums) %/% n_sums[1];
