vector[n_coefficients] coefficient = natural_coefficients(head(point, n_free), positive,
                                                          lower_limit, fixed, coefficient_source);
