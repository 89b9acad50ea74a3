// configs/oral_doses.toml. With `solve` = 0 it uses the closed form, as a pharmacometrician would, and with 1 the ODE.
// The rows are in order of subject, and then of time.
functions {
  vector rates(real t, vector z, real ka, real ke) {
    return [-ka * z[1], ka * z[1] - ke * z[2]]';
  }
}
data {
  int<lower=0, upper=1> solve;
  int<lower=1> N;
  array[N] int<lower=1> subject;
  vector[N] t, dose, conc;
}
transformed data {
  int J = max(subject);
  array[J] int last;
  for (n in 1:N) last[subject[n]] = n;
}
parameters {
  real mu_ka, mu_CL;
  real<lower=0> omega_ka, omega_CL, V, sigma;
  vector[J] log_ka;
  vector<lower=0>[J] CL;
}
model {
  vector[J] ka = exp(log_ka);
  vector[J] ke = CL / V;
  vector[N] share;
  if (solve) {
    for (j in 1:J) {
      int first = j == 1 ? 1 : last[j - 1] + 1;
      array[last[j] - first + 1] real times = to_array_1d(t[first:last[j]]);
      share[first:last[j]] = to_vector(ode_rk45_tol(rates, [1, 0]', -1e-9, times, 1e-4, 1e-4, 1000, ka[j], ke[j])[:, 2]);
    }
  } else {
    share = (ka ./ (ka - ke))[subject] .* (exp(-ke[subject] .* t) - exp(-ka[subject] .* t));
  }
  mu_ka ~ normal(0, 1);
  mu_CL ~ normal(log(0.1), 1);
  [omega_ka, omega_CL] ~ normal(0, 0.5);
  log_ka ~ normal(mu_ka, omega_ka);
  CL ~ lognormal(mu_CL, omega_CL);
  V ~ lognormal(0, 1);
  sigma ~ normal(0, 2);
  conc ~ normal(dose .* share / V, sigma);
}
