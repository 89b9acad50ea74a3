// configs/stiff_kinetics.toml. The three fractions sum to 1, so two are solved for. The rows are in order of time.
functions {
  vector rates(real t, vector z, real k1, real k2, real k3) {
    real back = k3 * z[2] * (1 - z[1] - z[2]) - k1 * z[1];
    return [back, -back - k2 * square(z[2])]';
  }
}
data {
  int<lower=1> N;
  array[N] real t;
  vector[N] reactant, intermediate, product;
}
parameters {
  real<lower=0> k1, k2, k3;
}
model {
  array[N] vector[2] z = ode_bdf_tol(rates, [1, 0]', 0, t, 1e-4, 1e-9, 10000, k1, k2, k3);
  k1 ~ lognormal(log(0.3), 2);
  k2 ~ lognormal(log(1e6), 3);
  k3 ~ lognormal(log(1e3), 3);
  reactant ~ normal(z[:, 1], 0.02);
  intermediate ~ lognormal(log(z[:, 2]), 0.15);
  product ~ normal(1 - to_vector(z[:, 1]) - to_vector(z[:, 2]), 0.02);
}
