/** `n` evenly spaced values. */
vector lattice_values(real lowest, real stride, int n) {
  return lowest + stride * linspaced_vector(n, 0, n - 1);
}

/** `n` evenly spaced values for each census, as its column. */
matrix lattice_columns(row_vector lowest, row_vector stride, int n) {
  return rep_matrix(lowest, n) + linspaced_vector(n, 0, n - 1) * stride;
}

// A law has a row for each number arriving and a column for each source. The functions below make
// the laws of many years at once: each argument and each result has a column per year.

/** Each source's entry, in every cell of that source's column. */
matrix by_source(matrix entries, int n_arrivals) {
  return to_matrix(rep_matrix(to_row_vector(entries), n_arrivals), n_arrivals * rows(entries),
                   cols(entries));
}

/** Poisson probabilities. */
matrix poisson_laws(matrix arrivals, matrix expected, array[] int row_of_cell) {
  int n = rows(arrivals);
  matrix[n, cols(arrivals)] log_factorial = lgamma(arrivals + 1);
  return exp(arrivals[row_of_cell] .* by_source(log(expected + tiny()), n)
             - by_source(expected, n) - log_factorial[row_of_cell]);
}

/** Binomial probabilities. */
matrix binomial_laws(matrix survivors, matrix at_risk, row_vector survival,
                     array[] int row_of_cell) {
  int n = rows(survivors);
  matrix[size(row_of_cell), cols(survivors)] deaths = by_source(at_risk, n) - survivors[row_of_cell];
  // A negative number of deaths is ruled out by a penalty, which keeps the gradient finite.
  matrix[rows(deaths), cols(deaths)] magnitude = abs(deaths);
  row_vector[cols(survival)] log_dies = log(1 - survival + tiny());
  matrix[n, cols(survivors)] of_survivors
    = survivors .* rep_matrix(log(survival + tiny()) - log_dies, n) - lgamma(survivors + 1);
  matrix[rows(at_risk), cols(at_risk)] of_at_risk
    = at_risk .* rep_matrix(log_dies, rows(at_risk)) + lgamma(at_risk + 1);
  return exp(of_survivors[row_of_cell] + by_source(of_at_risk, n)
             + (1e4 * (deaths - magnitude) - lgamma(magnitude + 1)));
}

/** The laws of a simple stage, in the sum of stages that it depends on. */
matrix simple_laws(int is_binomial, matrix arrivals, matrix sources, row_vector rate,
                   row_vector immigrants, array[] int row_of_cell) {
  if (is_binomial) {
    return binomial_laws(arrivals, sources, rate, row_of_cell);
  }
  matrix[rows(sources), cols(sources)] expected
    = sources .* rep_matrix(rate, rows(sources)) + rep_matrix(immigrants, rows(sources));
  return poisson_laws(arrivals, expected, row_of_cell);
}

/** Apply a matrix along a table's fastest axis, and make the new axis its slowest. */
vector along_axis(matrix law, vector table) {
  return to_vector((law * to_matrix(table, cols(law), rows(table) %/% cols(law)))');
}

/** The table of products of one factor for each axis. The factors lie end to end. */
vector outer_table(vector factors, array[] int sides) {
  vector[prod(sides)] table;
  table[1 : sides[1]] = factors[1 : sides[1]];
  for (a in 2 : size(sides)) {
    int before = sum(sides[1 : (a - 1)]);
    vector[prod(sides[1 : (a - 1)])] so_far = table[1 : prod(sides[1 : (a - 1)])];
    table[1 : prod(sides[1 : a])] = to_vector(so_far * factors[(before + 1) : (before + sides[a])]');
  }
  return table;
}

/** The most cells that a table has between steps, while its axes change length one by one. */
int room_between(int n_cells, array[] int n_to, array[] int n_from) {
  int now = n_cells;
  int most = 0;
  for (a in 1 : (size(n_from) - 1)) {
    now = now %/% n_from[a] * n_to[a];
    most = max(most, now);
  }
  return most;
}
