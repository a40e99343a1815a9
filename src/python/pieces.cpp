// Filters a data set in pieces, for dask and scikit-learn.
#include "pipeline/run/pieces.hpp"

#include "base/fill.hpp"
#include "python/arrays.hpp"

namespace entrospec::python {
namespace {

template <class Real>
void bind_pieces_of(nb::module_& module) {
  using Rows = HostArray<const Real>;
  const auto unlocked = nb::call_guard<nb::gil_scoped_release>();
  module.def(
      "fit_noise",
      [](const Rows& sample, const Options& options) {
        std::vector<Real> values(sample.data(), sample.data() + sample.size());
        mark_fills<Real>(values, fill_spellings<Real>(options.fill));
        const Tables<Real> tables = make_tables<Real>(sample.shape(1), options);
        if (!needs_noise_sample(options, tables.constants.measures_noise)) values.clear();
        return fit_noise(options, tables, values);
      },
      "sample"_a.noconvert(), "options"_a, unlocked);
  module.def(
      "fit_pool",
      [](const Rows& rows, const Options& options) {
        return pipeline::fit_pool_model<Real>({span_of(rows), rows.shape(1), 0, rows.shape(0)},
                                              options);
      },
      "rows"_a.noconvert(), "options"_a, unlocked);
  module.def(
      "filter_piece",
      [](const Rows& rows, std::size_t rows_first, std::size_t spectra, std::size_t first,
         const Options& options, const std::string& pool_model, const HostArray<Real>& clean,
         const std::optional<HostArray<Real>>& uncertainty) {
        std::vector<Outcome> outcomes;
        {
          const nb::gil_scoped_release release;
          outcomes = pipeline::filter_piece<Real>(
              {span_of(rows), rows.shape(1), rows_first, spectra}, {first, clean.shape(0)}, options,
              pool_model, clean.data(), uncertainty ? uncertainty->data() : nullptr);
        }
        return bytes_of(outcomes);
      },
      "rows"_a.noconvert(), "rows_first"_a, "spectra"_a, "first"_a, "options"_a, "pool_model"_a,
      "clean"_a.noconvert(), "uncertainty"_a.noconvert().none());
}

}  // namespace

void bind_pieces(nb::module_& module) {
  bind_pieces_of<float>(module);
  bind_pieces_of<double>(module);
  module.def("noise_sample", [](std::size_t spectra, std::size_t points) {
    std::vector<std::size_t> indices;
    for (const Chunk& run : noise_sample_rows(spectra, points)) {
      for (std::size_t i = 0; i < run.count; ++i) indices.push_back(run.first + i);
    }
    return indices;
  });
  module.def("surroundings", [](const Options& options, std::size_t spectra, std::size_t points,
                                std::size_t first, std::size_t end) {
    const Chunk around = pipeline::surroundings(options, spectra, points, {first, end - first});
    return std::tuple(around.first, around.first + around.count);
  });
}

}  // namespace entrospec::python
