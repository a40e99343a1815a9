#include "pipeline/run/pieces.hpp"

#include <fmt/format.h>

#include <numeric>

#include "base/fill.hpp"
#include "base/option_checks.hpp"
#include "io/region_values.hpp"
#include "pipeline/input/dielectric.hpp"
#include "pipeline/run/model_json.hpp"
#include "pool/apply/map_guard.hpp"
#include "pool/apply/spatial.hpp"

namespace entrospec::pipeline {

Chunk surroundings(const Options& options, std::size_t spectra, std::size_t points, Chunk wanted) {
  const Map map{spectra, options.map_width, points};
  if (options.pool) wanted = guard_surroundings(map, wanted);
  if (options.spatial) wanted = widest_spatial_surroundings(map, wanted);
  if (!despikes_by_neighbours(map, options)) return wanted;
  const std::size_t margin = map.lines() > 1 ? map.columns() : 2;
  const std::size_t first = wanted.first - std::min(wanted.first, margin);
  return {first, std::min(wanted.first + wanted.count + margin, spectra) - first};
}

template <class Real>
PreparedRegion prepare_piece(const Piece<Real>& piece, const Options& options,
                             const std::vector<double>& grid) {
  if (!piece.labels.empty() && piece.labels.size() != piece.spectra) {
    throw OptionError(
        fmt::format("there are {} labels for {} spectra", piece.labels.size(), piece.spectra));
  }
  const std::size_t width = options.map_width > 0 ? options.map_width : piece.spectra;
  Region region{
      .shape = {piece.spectra / width, width}, .points = piece.points, .labels = piece.labels};
  const Options own = with_own_noise(options, region);
  check_options(own, piece.points);
  region.phases.resize(piece.phase ? piece.spectra : 0);
  std::iota(region.phases.begin(), region.phases.end(), 0);
  region.samples = io::derived_samples<Real>(
      [piece, fill = fill_spellings<Real>(options.fill)](Chunk chunk, Real* rows) {
        const std::size_t values = chunk.count * piece.points;
        const std::size_t start = (chunk.first - piece.first) * piece.points;
        if (chunk.first < piece.first || start + values > piece.rows.size())
          throw Error("a piece lacks spectra that its result depends on");
        std::ranges::copy(piece.rows.subspan(start, values), rows);
        mark_fills<Real>({rows, values}, fill);
      });
  PreparedRegion prepared =
      prepare_region(std::move(region), own, {.grid = grid, .stated_noise = angle_noise(options)});
  if (piece.rows.size() < piece.spectra * piece.points) prepared.in_series.reset();
  return prepared;
}

std::vector<PreparedRegion> prepare_dielectric_rows(std::span<const double> psi,
                                                    std::span<const double> delta,
                                                    const std::vector<double>& incidence,
                                                    const Options& options,
                                                    const std::vector<double>& grid) {
  const std::size_t spectra = incidence.size();
  const std::size_t points = psi.size() / spectra;
  const Options own = with_own_noise(options, {.name = "Psi", .incidence = incidence});
  check_options(own, points);
  std::ranges::for_each(incidence, check_incidence);
  const std::size_t width = options.map_width > 0 ? options.map_width : spectra;
  const auto region_of = [&](std::span<const double> angles) {
    Region region{.shape = {spectra / width, width}, .points = points, .incidence = incidence};
    std::vector<double> values(angles.begin(), angles.end());
    mark_fills<double>(values, fill_spellings<double>(options.fill));
    region.samples = io::memory_samples(std::move(values), points);
    return region;
  };
  Region first = region_of(psi);
  Region second = region_of(delta);
  to_dielectric_pair(first, second);
  std::vector parts{prepare_region(first, own, {second, grid, false, angle_noise(options)}),
                    prepare_region(second, own, {first, grid, false, angle_noise(options)})};
  add_map_steps(parts, {}, {});
  return parts;
}

std::pair<NoiseModel, std::string> fit_shared(const PreparedRegion& whole, bool has_neighbours,
                                              std::size_t whole_spectra) {
  Models models = fit_region(whole, {.whole_spectra = whole_spectra});
  if (models.pool && !has_neighbours) models.pool->pixels.has_guard = false;
  return {models.noise, models.pool ? nlohmann::json(*models.pool).dump() : ""};
}

std::vector<std::vector<Outcome>> filter_pieces(const std::vector<PreparedRegion>& pieces,
                                                Chunk wanted, const std::string& pool_model,
                                                const std::vector<std::map<Holds, void*>>& places,
                                                const Progress& progress) {
  if (places.front().contains(Holds::uncertainty)) check_uncertainty(pieces.front().options);
  const auto model_source = [&](const auto& fit) {
    if (pool_model.empty()) return fit({});
    PoolModel model = nlohmann::json::parse(pool_model);
    if (!is_consistent(model, pieces.front().region.points))
      throw Error("the pool model is not one for these spectra");
    return model;
  };
  std::vector<std::vector<Outcome>> outcomes(pieces.size());
  std::vector<Task> tasks;
  for (std::size_t k = 0; k < pieces.size(); ++k) {
    tasks.push_back({pieces[k], memory_sink(pieces[k], places[k], wanted.first)});
    tasks.back().sink.in_order = [&own = outcomes[k]](int /*worker*/, const auto& job) {
      own.insert(own.end(), job.outcomes, job.outcomes + job.count);
    };
  }
  run_regions(tasks, {wanted, progress, model_source});
  return outcomes;
}

std::string noise_model_text(const NoiseModel& model) { return nlohmann::json(model).dump(); }
NoiseModel noise_model_from(const std::string& text) { return nlohmann::json::parse(text); }

template PreparedRegion prepare_piece(const Piece<float>&, const Options&,
                                      const std::vector<double>&);
template PreparedRegion prepare_piece(const Piece<double>&, const Options&,
                                      const std::vector<double>&);

}  // namespace entrospec::pipeline
