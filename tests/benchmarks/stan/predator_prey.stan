// configs/predator_prey.toml. The rows are in order of time, and the first is at t = 0.
functions {
  vector rates(real t, vector z, real alpha, real beta, real gamma, real delta) {
    return [(alpha - beta * z[2]) * z[1], (delta * z[1] - gamma) * z[2]]';
  }
}
data {
  int<lower=2> N;
  array[N] real t;
  vector[N] hare_pelts, lynx_pelts;
}
parameters {
  real<lower=0> alpha, beta, gamma, delta, hare0, lynx0, sigma_hare, sigma_lynx;
}
model {
  array[N] vector[2] z;
  z[1] = [hare0, lynx0]';
  z[2:] = ode_rk45_tol(rates, z[1], 0, t[2:], 1e-5, 1e-3, 500, alpha, beta, gamma, delta);
  [alpha, gamma] ~ normal(1, 0.5);
  [beta, delta] ~ normal(0.05, 0.05);
  [hare0, lynx0] ~ lognormal(log(10), 1);
  [sigma_hare, sigma_lynx] ~ lognormal(-1, 1);
  hare_pelts ~ lognormal(log(z[:, 1]), sigma_hare);
  lynx_pelts ~ lognormal(log(z[:, 2]), sigma_lynx);
}
