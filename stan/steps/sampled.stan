// Declares `unbounded` and `sampled`: the sampled coefficients, unbounded and on their own scales.
vector[n_sampled] unbounded = point[1 : n_sampled];
if (n_framed > 0) {
  unbounded = frame_centre + frame_root * unbounded;
}
vector[n_sampled] sampled = unbounded;
if (n_above > 0) {
  sampled[above_at] = above_low + exp(unbounded[above_at]);
}
if (n_soft > 0) {
  sampled[soft_at] = soft_low + soft_unit .* log1p_exp(unbounded[soft_at]);
}
if (n_between > 0) {
  sampled[between_at] = between_low + between_width .* inv_logit(unbounded[between_at]);
}
