/* A program of a user's, in C89, built against the installed library. */
#include <entrospec/entrospec.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { points = 400, spectra = 8, count = spectra * points };

static void check(entrospec_status status) {
  if (status == ENTROSPEC_OK) return;
  fprintf(stderr, "entrospec: %s\n", entrospec_last_error());
  exit(EXIT_FAILURE);
}

static double line_at(int j) { return 1 / (1 + (j - 180) * (j - 180) / 81.0); }

/* Nearly normal, with a standard deviation of 1. */
static double random_noise(void) {
  double sum = -6;
  int k;
  for (k = 0; k < 12; ++k) sum += rand() / (double)RAND_MAX;
  return sum;
}

int main(void) {
  static double axis[points], noisy[count], clean[count], errors[count];
  double status[spectra], noise[spectra];
  double missed = 0, stated = 0;
  char description[200];
  entrospec_options* options;
  entrospec_plan* plan;
  entrospec_table* outcomes;
  int i, passed_through = 0;

  for (i = 0; i < points; ++i) axis[i] = 280 + 0.05 * i;
  for (i = 0; i < count; ++i) noisy[i] = line_at(i % points) + 0.05 * random_noise();

  /* Options have the command line's names. The plan copies them. */
  check(entrospec_options_create(&options));
  check(entrospec_options_set(options, "despike", "on"));
  check(entrospec_options_set_numbers(options, "axis", axis, points));
  check(entrospec_plan_create_double(points, options, &plan));
  entrospec_options_free(options);

  check(entrospec_denoise_double(plan, noisy, clean, errors, count, &outcomes));
  check(entrospec_plan_description(plan, description, sizeof description, NULL));
  entrospec_plan_free(plan);

  /* A spectrum whose status is not 0 came back unfiltered. */
  check(entrospec_table_numbers(outcomes, "status", status, spectra));
  check(entrospec_table_numbers(outcomes, "noise", noise, spectra));
  entrospec_table_free(outcomes);
  for (i = 0; i < spectra; ++i) passed_through += status[i] != 0;

  for (i = 0; i < count; ++i) {
    missed += pow(clean[i] - line_at(i % points), 2) / count;
    stated += pow(errors[i], 2) / count;
  }
  printf("C: error %.4f, stated as %.4f, for noise %.4f, by entrospec %s on %s\n", sqrt(missed),
         sqrt(stated), noise[0], entrospec_version(), description);
  return passed_through == 0 && sqrt(missed) < 0.02 ? EXIT_SUCCESS : EXIT_FAILURE;
}
