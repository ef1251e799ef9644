/** Draw a cell of a table in proportion to its weight, and give its place along each axis,
 *  counting from zero. Rounding can leave a weight just below zero, which counts as zero. */
vector draw_position(vector weight, array[] int sides, real chance) {
  vector[rows(weight)] running = cumulative_sum(weight + abs(weight));
  real index = rows(weight) - sum(floor(fmin(running / (chance * running[rows(weight)]), 1)));
  vector[size(sides)] position;
  for (a in 1 : size(sides)) {
    real slower = floor((index + 0.5) / sides[a]);
    position[a] = index - slower * sides[a];
    index = slower;
  }
  return position;
}
