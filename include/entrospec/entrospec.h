/* The C interface, which is all that libentrospec.so exports. docs/c.md describes it.
 *
 * Every object is a handle that the library allocates, and that its `_free` function ends. Freeing
 * NULL does nothing. A function that fails returns a status other than ENTROSPEC_OK, and sets any
 * handle that it would have made to NULL. No pointer may be NULL unless its comment says so. */
#ifndef ENTROSPEC_ENTROSPEC_H
#define ENTROSPEC_ENTROSPEC_H

#include <stddef.h>

#if defined(ENTROSPEC_EXPORTS) && defined(_WIN32)
#define ENTROSPEC_API __declspec(dllexport)
#elif defined(ENTROSPEC_EXPORTS)
#define ENTROSPEC_API __attribute__((visibility("default")))
#else
#define ENTROSPEC_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* NOLINTBEGIN(modernize-use-using,performance-enum-size,readability-identifier-naming): it is C. */

typedef enum entrospec_status {
  ENTROSPEC_OK = 0,
  ENTROSPEC_ERROR = 1,        /* Bad input, or a run that failed. */
  ENTROSPEC_OPTION_ERROR = 2, /* An option that is unknown or out of range, or two that conflict. */
  ENTROSPEC_OUT_OF_MEMORY = 3,
  ENTROSPEC_STOPPED = 4 /* A watcher asked for it. */
} entrospec_status;

typedef struct entrospec_options entrospec_options;
typedef struct entrospec_plan entrospec_plan;
typedef struct entrospec_noise_model entrospec_noise_model;
/* Rows with named columns: outcomes, lines, coefficients or devices. */
typedef struct entrospec_table entrospec_table;

/* Hears how many more spectra are done, from any thread, and from several at once. In the first
 * passes of "pool" that is 0. It returns 0 to go on, and anything else to stop the work. */
typedef int (*entrospec_watcher)(size_t more, void* context);

/* NOLINTEND(modernize-use-using,performance-enum-size,readability-identifier-naming) */

/* Why this thread's last call that failed did so. The text lasts until its next failure. */
ENTROSPEC_API const char* entrospec_last_error(void);
/* Such as "1.2.3". */
ENTROSPEC_API const char* entrospec_version(void);
/* It rises whenever the default options would give other numbers. */
ENTROSPEC_API int entrospec_algorithm_revision(void);

/* ---- Options. Every default means "choose it from the data". ---- */

ENTROSPEC_API entrospec_status entrospec_options_create(entrospec_options** options);
ENTROSPEC_API void entrospec_options_free(entrospec_options* options);
/* `name` is the command line's flag without its dashes, and `text` is its value there. A switch
 * takes "on" or "off". A list, such as "fill", gains one value. */
ENTROSPEC_API entrospec_status entrospec_options_set(entrospec_options* options, const char* name,
                                                     const char* text);
/* One number; or the whole of "axis", "fill", "joined-points" or "noise". A switch takes 1 or 0. */
ENTROSPEC_API entrospec_status entrospec_options_set_numbers(entrospec_options* options,
                                                             const char* name, const double* values,
                                                             size_t count);
/* Copies the model. NULL takes it away again. */
ENTROSPEC_API entrospec_status
entrospec_options_set_noise_model(entrospec_options* options, const entrospec_noise_model* model);

/* The table of options, from row 0: the name, what it takes, such as "auto|M", and what it does.
 * Each is NULL past the last row. */
ENTROSPEC_API const char* entrospec_option_name(size_t index);
ENTROSPEC_API const char* entrospec_option_values(size_t index);
ENTROSPEC_API const char* entrospec_option_help(size_t index);

/* ---- A plan is a filter for spectra of one length and type, made once and run often. Calls on
 * one plan from several threads take turns. ---- */

/* Copies the options. NULL stands for the defaults, here and below. */
ENTROSPEC_API entrospec_status entrospec_plan_create_float(size_t points,
                                                           const entrospec_options* options,
                                                           entrospec_plan** plan);
ENTROSPEC_API entrospec_status entrospec_plan_create_double(size_t points,
                                                            const entrospec_options* options,
                                                            entrospec_plan** plan);
ENTROSPEC_API void entrospec_plan_free(entrospec_plan* plan);

/* These two write a text and its closing 0, cut short if `room` is too small. `length` may be NULL,
 * and gets the whole text's length without that 0. The back end is "cpu" or "cuda": that of the
 * last batch, or before any, of a large one. The description is like "cpu (avx2, 8 threads)". */
ENTROSPEC_API entrospec_status entrospec_plan_backend(const entrospec_plan* plan, char* text,
                                                      size_t room, size_t* length);
ENTROSPEC_API entrospec_status entrospec_plan_description(const entrospec_plan* plan, char* text,
                                                          size_t room, size_t* length);

/* Filters whole spectra that lie one after another. `count` is the number of values in each array.
 * `clean` may be `noisy` itself. `errors` gets each value's standard error, and `outcomes` a new
 * table with a row for each spectrum; either may be NULL. A spectrum that is passed through is no
 * failure of the call: its row's "status" is then not 0. */
ENTROSPEC_API entrospec_status entrospec_denoise_float(entrospec_plan* plan, const float* noisy,
                                                       float* clean, float* errors, size_t count,
                                                       entrospec_table** outcomes);
ENTROSPEC_API entrospec_status entrospec_denoise_double(entrospec_plan* plan, const double* noisy,
                                                        double* clean, double* errors, size_t count,
                                                        entrospec_table** outcomes);

/* An outcome can also be written into the caller's memory, as a record of this size. That size and
 * its layout will never change. An array of them must be aligned as one of doubles is. */
#define ENTROSPEC_RECORD_BYTES 40

/* The same, with a watcher, and with room in `records` for one for each spectrum. Either may be
 * NULL. After a stop, the outputs are partly written. */
ENTROSPEC_API entrospec_status entrospec_denoise_watched_float(
    entrospec_plan* plan, const float* noisy, float* clean, float* errors, size_t count,
    void* records, entrospec_watcher watcher, void* context);
ENTROSPEC_API entrospec_status entrospec_denoise_watched_double(
    entrospec_plan* plan, const double* noisy, double* clean, double* errors, size_t count,
    void* records, entrospec_watcher watcher, void* context);
/* A new table of outcomes, from records in the host's memory. */
ENTROSPEC_API entrospec_status entrospec_outcomes_from_records(const void* records, size_t spectra,
                                                               entrospec_table** outcomes);

/* ---- Spectra in the memory of a CUDA device. ---- */

/* Queues the work on `stream`, a cudaStream_t, where NULL is the default stream. The arrays are on
 * the device. So is `records`, with room for one for each spectrum. It and `errors` may be NULL. */
ENTROSPEC_API entrospec_status entrospec_denoise_on_device_float(entrospec_plan* plan,
                                                                 const float* noisy, float* clean,
                                                                 float* errors, size_t count,
                                                                 void* records, void* stream);
ENTROSPEC_API entrospec_status entrospec_denoise_on_device_double(entrospec_plan* plan,
                                                                  const double* noisy,
                                                                  double* clean, double* errors,
                                                                  size_t count, void* records,
                                                                  void* stream);

/* A new table with a row for each back end or card. */
ENTROSPEC_API entrospec_status entrospec_devices(entrospec_table** devices);
/* Frees all that no plan holds on the cards. Call it before cudaDeviceReset. */
ENTROSPEC_API entrospec_status entrospec_release_cards(void);

/* ---- Tables. ---- */

ENTROSPEC_API void entrospec_table_free(entrospec_table* table);
/* 0 for NULL. */
ENTROSPEC_API size_t entrospec_table_rows(const entrospec_table* table);
/* The name of a column, from 0. It is NULL past the last. Later releases may add columns. */
ENTROSPEC_API const char* entrospec_table_column(const entrospec_table* table, size_t index);
/* Copies a column. `rows` must be the table's. A choice gives its place in its list, from 0. */
ENTROSPEC_API entrospec_status entrospec_table_numbers(const entrospec_table* table,
                                                       const char* column, double* values,
                                                       size_t rows);
/* One cell as text, written as entrospec_plan_description does. A choice gives its name. */
ENTROSPEC_API entrospec_status entrospec_table_text(const entrospec_table* table,
                                                    const char* column, size_t row, char* text,
                                                    size_t room, size_t* length);

/* ---- Noise models. Give one as an option to filter a data set in several batches. ---- */

/* The model that the plan would estimate for these spectra. */
ENTROSPEC_API entrospec_status entrospec_noise_model_fit_float(const entrospec_plan* plan,
                                                               const float* noisy, size_t count,
                                                               entrospec_noise_model** model);
ENTROSPEC_API entrospec_status entrospec_noise_model_fit_double(const entrospec_plan* plan,
                                                                const double* noisy, size_t count,
                                                                entrospec_noise_model** model);
/* White and even noise of an unknown size. */
ENTROSPEC_API entrospec_status entrospec_noise_model_create(entrospec_noise_model** model);
ENTROSPEC_API void entrospec_noise_model_free(entrospec_noise_model* model);
/* The model's part for the option "noise-correlation". */
ENTROSPEC_API entrospec_status entrospec_noise_model_correlation(const entrospec_noise_model* model,
                                                                 double* correlation);

/* The name of a field, from 0. It is NULL past the last. noise.hpp says what each means. */
ENTROSPEC_API const char* entrospec_noise_model_field(size_t index);
/* Sets `count` to the number of the field's values, and copies them unless `values` is NULL. */
ENTROSPEC_API entrospec_status entrospec_noise_model_get(const entrospec_noise_model* model,
                                                         const char* field, double* values,
                                                         size_t room, size_t* count);
ENTROSPEC_API entrospec_status entrospec_noise_model_set(entrospec_noise_model* model,
                                                         const char* field, const double* values,
                                                         size_t count);
/* Where a derivative is filtered in sections, each has a model. These two copy it. */
ENTROSPEC_API size_t entrospec_noise_model_sections(const entrospec_noise_model* model);
ENTROSPEC_API entrospec_status entrospec_noise_model_get_section(const entrospec_noise_model* model,
                                                                 size_t index,
                                                                 entrospec_noise_model** section);
ENTROSPEC_API entrospec_status entrospec_noise_model_add_section(
    entrospec_noise_model* model, const entrospec_noise_model* section);

/* ---- Lines and curves. ---- */

/* Filters the spectra, and makes a table of their significant lines, or of the poles behind them.
 */
ENTROSPEC_API entrospec_status entrospec_find_lines(const double* spectra, size_t count,
                                                    size_t points, const entrospec_options* options,
                                                    entrospec_table** lines);
ENTROSPEC_API entrospec_status entrospec_find_poles(const double* spectra, size_t count,
                                                    size_t points, const entrospec_options* options,
                                                    entrospec_table** poles);
/* A table with a row for each spectrum and each index from 0 to points / 2. */
ENTROSPEC_API entrospec_status entrospec_fourier_coefficients(const double* noisy,
                                                              const double* clean, size_t count,
                                                              size_t points,
                                                              const entrospec_options* options,
                                                              entrospec_table** coefficients);
/* Evaluates filtered spectra, or their standard errors, at places that lie on their axis. `values`
 * needs room for count / points * place_count. A place beside a gap is NaN. */
ENTROSPEC_API entrospec_status entrospec_evaluate_at(const double* spectra, size_t count,
                                                     const double* axis, size_t points,
                                                     const double* places, size_t place_count,
                                                     double* values);
ENTROSPEC_API entrospec_status entrospec_evaluate_errors_at(const double* errors, size_t count,
                                                            const double* axis, size_t points,
                                                            const double* places,
                                                            size_t place_count, double* values);

#ifdef __cplusplus
}
#endif

#endif
