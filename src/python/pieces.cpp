// Gives arrays to the pipeline's driver: pieces for dask and scikit-learn, angles, and lines.
#include "pipeline/run/pieces.hpp"

#include "base/option_checks.hpp"
#include "base/option_names.hpp"
#include "entrospec/cards.hpp"
#include "entrospec/curves.hpp"
#include "lines/line_finder.hpp"
#include "pipeline/input/axis_window.hpp"
#include "pipeline/run/lines_sink.hpp"
#include "python/arrays.hpp"
#include "tables/between_points.hpp"

namespace entrospec::python {
namespace {

using pipeline::Holds;
using pipeline::PreparedRegion;

template <class Real>
void bind_prepare(nb::module_& module) {
  module.def(
      "prepare",
      [](const HostArray<const Real>& rows, std::size_t first, std::size_t spectra, bool phase,
         const std::vector<std::string>& labels, const Options& options,
         const std::vector<double>& grid) {
        return pipeline::prepare_piece<Real>(
            {span_of(rows), rows.shape(1), first, spectra, phase, labels,
             std::make_shared<HostArray<const Real>>(rows)},
            options, grid);
      },
      "rows"_a.noconvert(), "first"_a, "spectra"_a, "phase"_a, "labels"_a, "options"_a, "grid"_a);
}

/// Each piece has an array for its values, and perhaps one for their errors, in the type of its
/// rows.
nb::list filter(const std::vector<PreparedRegion>& pieces, std::size_t first,
                const std::string& pool_model,
                const std::vector<std::vector<nb::ndarray<nb::c_contig>>>& arrays, Watch* watch) {
  std::vector<std::map<Holds, void*>> places;
  for (const auto& own : arrays) {
    places.push_back({{Holds::values, own.front().data()}});
    if (own.size() > 1) places.back()[Holds::uncertainty] = own.back().data();
  }
  const auto outcomes = [&] {
    const nb::gil_scoped_release release;
    return pipeline::filter_pieces(pieces, {first, arrays.front().front().shape(0)}, pool_model,
                                   places, progress_for(watch));
  }();
  nb::list records;
  for (const std::vector<Outcome>& own : outcomes) records.append(bytes_of(own));
  return records;
}

nb::bytearray find_lines(const PreparedRegion& whole, bool each_pole, Watch* watch) {
  // It refuses what describes no lines.
  static_cast<void>(options_for_lines(whole.options));
  std::vector<Line> all;
  {
    const nb::gil_scoped_release release;
    const auto keep = [&](const std::vector<Line>& lines) {
      all.insert(all.end(), lines.begin(), lines.end());
    };
    pipeline::run_regions({{whole, lines_sink(whole, each_pole, keep)}},
                          {.progress = progress_for(watch), .in_double = true});
  }
  return bytes_of(all);
}

}  // namespace

void bind_pieces(nb::module_& module) {
  nb::class_<PreparedRegion>(module, "Prepared")
      .def_ro("output_points", &PreparedRegion::output_points)
      .def_prop_ro("dtype", [](const PreparedRegion& self) { return name_of(self.output_type); })
      .def("fit", pipeline::fit_shared, nb::call_guard<nb::gil_scoped_release>())
      .def("find_lines", find_lines, "each_pole"_a, "watch"_a.none());
  module.def("filter", filter, "pieces"_a, "first"_a, "pool_model"_a, "arrays"_a.noconvert(),
             "watch"_a.none());
  module.def("prepare_dielectric",
             [](const HostArray<const double>& psi, const HostArray<const double>& delta,
                const std::vector<double>& incidence, const Options& options,
                const std::vector<double>& grid) {
               return pipeline::prepare_dielectric_rows(span_of(psi), span_of(delta), incidence,
                                                        options, grid);
             });
  module.def("release_cards", release_cards, nb::call_guard<nb::gil_scoped_release>());
  module.def("even_grid", [](const std::vector<double>& numbers) { return even_grid(numbers); });
  module.def("points_between", [](const Options& options, std::size_t points, double one_end,
                                  double other_end) {
    const Chunk kept = pipeline::points_between(output_axis(points, options), one_end, other_end);
    return std::tuple(kept.first, kept.first + kept.count);
  });
  module.def("coarse_grid_warning",
             [](const Options& options, std::size_t points, const std::vector<double>& grid) {
               return pipeline::coarse_grid_warning(output_axis(points, options), grid);
             });
  module.def("fourier_coefficients", [](const HostArray<const double>& noisy,
                                        const HostArray<const double>& clean, std::size_t points,
                                        const Options& options) {
    return bytes_of(fourier_coefficients(span_of(noisy), span_of(clean), points, options));
  });
  bind_prepare<float>(module);
  bind_prepare<double>(module);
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
