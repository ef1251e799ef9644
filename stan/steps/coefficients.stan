vector[n_coefficients] coefficient = natural_coefficients(point[1 : n_free], positive,
                                                          lower_limit, fixed, coefficient_source);
