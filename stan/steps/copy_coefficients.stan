// Declares `coefficient`, for copy number `copy` of the data.
vector[n_coefficients] coefficient;
if (n_sampled > 0) {
  coefficient = append_row(fixed, sampled)[copy_source[copy]];
} else {
  coefficient = natural_coefficients(point[1 : n_free], positive, lower_limit, fixed,
                                     coefficient_source);
}
