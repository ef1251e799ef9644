/** The log density, up to a constant, of priors of one family at values `x` that have been
 *  shifted by their locations and divided by their scales. */
real standard_log_prior(int family, vector x, vector first_shape, vector second_shape) {
  if (family == 1) {  // normal
    return -0.5 * dot_self(x);
  } else if (family == 2) {  // Student t
    return -0.5 * dot_product(first_shape + 1, log1p(square(x) ./ first_shape));
  } else if (family == 3) {  // logistic
    return sum(x - 2 * log1p_exp(x));
  } else if (family == 4) {  // lognormal
    return -sum(log(x)) - 0.5 * dot_self(log(x) ./ first_shape);
  } else if (family == 5) {  // gamma
    return dot_product(first_shape - 1, log(x)) - sum(x);
  } else if (family == 6) {  // inverse gamma
    return -dot_product(first_shape + 1, log(x)) - sum(inv(x));
  }
  // Beta. Uniform priors are constant, and belong to no family.
  return dot_product(first_shape - 1, log(x)) + dot_product(second_shape - 1, log1m(x));
}
