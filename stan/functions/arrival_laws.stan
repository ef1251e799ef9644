/** `n` evenly spaced values. */
vector lattice_values(real lowest, real stride, int n) {
  return lowest + stride * linspaced_vector(n, 0, n - 1);
}

/** Poisson probabilities: a row for each number arriving and a column for each mean. */
matrix poisson_law(vector arrivals, vector expected) {
  int n = rows(arrivals);
  int m = rows(expected);
  return exp(append_col(append_col(arrivals, rep_vector(-1, n)), -lgamma(arrivals + 1))
             * append_col(append_col(log(expected + tiny()), expected), rep_vector(1, m))');
}

/** The part of a binomial log probability that depends on the number dying, which rules out
 *  a negative number. */
vector log_deaths(vector deaths, real survival) {
  vector[rows(deaths)] possible = fmax(deaths, 0);
  return possible * log(1 - survival + tiny()) - lgamma(possible + 1) + 1e4 * (deaths - possible);
}

/** Binomial probabilities: a row for each number surviving and a column for each number at risk.
 *  `of_deaths` is log_deaths for each cell. */
matrix binomial_law(vector survivors, vector at_risk, real survival, vector of_deaths) {
  int n = rows(survivors);
  int m = rows(at_risk);
  return exp(to_matrix(of_deaths, n, m)
             + append_col(survivors * log(survival + tiny()) - lgamma(survivors + 1),
                          rep_vector(1, n))
               * append_col(rep_vector(1, m), lgamma(at_risk + 1))');
}

/** Apply a matrix along a table's fastest axis, and make the new axis its slowest. */
vector along_axis(matrix law, vector table) {
  return to_vector((law * to_matrix(table, cols(law), rows(table) %/% cols(law)))');
}

/** The most cells that a table has while its axes change length one after another. */
int largest_table(int n_cells, array[] int n_to, array[] int n_from) {
  int now = n_cells;
  int most = n_cells;
  for (a in 1 : size(n_from)) {
    now = now %/% n_from[a] * n_to[a];
    most = max(most, now);
  }
  return most;
}

/** Apply a matrix along each of a table's first axes. The matrices lie end to end in `laws`. */
vector along_axes(vector laws, vector table, array[] int n_to, array[] int n_from) {
  if (size(n_from) == 0) {
    return table;
  }
  vector[largest_table(rows(table), n_to, n_from)] room;
  int n_cells = rows(table);
  int before = 0;
  for (a in 1 : size(n_from)) {
    int n_moved = n_cells %/% n_from[a] * n_to[a];
    matrix[n_to[a], n_from[a]] law
      = to_matrix(laws[(before + 1) : (before + n_to[a] * n_from[a])], n_to[a], n_from[a]);
    vector[n_moved] moved = along_axis(law, a == 1 ? table : room[1 : n_cells]);
    if (a == size(n_from)) {
      return moved;
    }
    room[1 : n_moved] = moved;
    n_cells = n_moved;
    before += n_to[a] * n_from[a];
  }
  return table;
}
