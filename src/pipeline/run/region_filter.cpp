#include "pipeline/run/region_filter.hpp"

#include <map>
#include <set>

#include "base/axis_ties.hpp"
#include "engine/choice/backends.hpp"
#include "io/region_values.hpp"
#include "noise/strides.hpp"
#include "tables/smooth_axis.hpp"

namespace entrospec::pipeline {
namespace {

/// No point of such noise strays further, in its deviations.
constexpr double most_over_loudest = 4;

/// Where fewer are level, the cells may see a loud stretch that the strides leave out.
constexpr double nearly_all_points = 0.85;

/// A small chunk is filtered and written while it is still in the cache. But a chunk of BSQ takes a
/// read and a write for each band.
std::size_t preferred_chunk_bytes(const io::Region& region) {
  constexpr std::size_t mebibyte = std::size_t{1} << 20;
  const bool by_band =
      region.interleave == io::Interleave::bsq ||
      (region.interleave == io::Interleave::bil && region.width() * region.points > mebibyte);
  if (by_band) return 16 * mebibyte;
  const std::size_t line = region.interleave == io::Interleave::bil
                               ? (region.width() + 32) * region.points * sizeof(double)
                               : 0;
  return std::max(mebibyte / 2, line);
}

/// In BSQ and BIL these are many tiny reads, so the threads share them.
template <class Real>
void read_sample(const io::Region& region, const std::vector<Chunk>& rows, int threads,
                 Real* values) {
  const int workers = region.interleave == io::Interleave::bip ? 1 : thread_count(threads);
  for_each_chunk({0, rows.size()}, 1, workers, [&](int, Chunk one) {
    const Chunk& row = rows[one.first];
    io::read_rows(region, row, values + one.first * row.count * region.points);
  });
}

/// Equal where the tables are.
std::string tables_key(std::size_t points, const Options& options) {
  const std::vector<double> axis = separate_ties(options.axis);
  const bool needs_step = options.derivative > 0 || options.deconvolve > 0;
  const bool is_even =
      axis.empty() || (options.energy_constant == 0 && !needs_step && smooth_axis(axis).even);
  const std::string bytes(reinterpret_cast<const char*>(axis.data()),
                          is_even ? 0 : axis.size() * sizeof(double));
  return std::to_string(points) + " " + std::to_string(options.energy_constant) + bytes;
}

}  // namespace

RunFacts facts_of(const Models& models) {
  RunFacts facts{
      .noise = {{"", CheckedNoise{models.noise, models.check, models.correlation}.described(),
                 models.check}}};
  if (models.pool) facts.pool_declined = models.pool->declined;
  if (!models.pool || !models.pools()) return facts;
  facts.pool_rank = models.pool->rank;
  facts.pool = std::make_shared<const PoolModel>(*models.pool);
  return facts;
}

std::vector<GroupNoise> distinct_noise(const RunFacts& facts) {
  std::set<std::string> texts;
  std::vector<GroupNoise> distinct;
  std::ranges::copy_if(facts.noise, std::back_inserter(distinct),
                       [&](const GroupNoise& group) { return texts.insert(group.text()).second; });
  return distinct;
}

template <class Real>
const Tables<Real>& FilterCache<Real>::tables_for(std::size_t points, const Options& options) {
  if (std::string key = tables_key(points, options); key != key_) {
    engine_.reset();
    Options any_noise = options;
    if (takes_file_errors(options)) any_noise.noise = Noise::automatic;
    tables_ = std::make_unique<Tables<Real>>(make_tables<Real>(points, any_noise));
    key_ = std::move(key);
  }
  return *tables_;
}

template <class Real>
std::shared_ptr<Engine<Real>> FilterCache<Real>::engine_for(Backend backend,
                                                            const Workload& workload) {
  if (!engine_ || workload.spectra != workload_.spectra ||
      workload.input_sample_bytes != workload_.input_sample_bytes) {
    engine_.reset();
    engine_ = make_engine(backend, *tables_, workload_ = workload);
  }
  return engine_;
}

Map as_map(const io::Region& region, const Progress& progress) {
  const bool single = io::working_type(region) == io::SampleType::float32;
  return Map{region.spectra(), region.width(), region.points, single}.reading(
      [&region, progress](Chunk chunk, auto* rows) {
        if (progress) progress(0, region.spectra());
        io::read_rows(region, chunk, rows);
      });
}

template <class Real>
Source<Real> source_of(const Region& region, const Options& options, const RunScope& scope) {
  Chunk range = scope.range.value_or(Chunk{0, region.spectra()});
  if (range.count == 0) range = {0, 1};
  Map map = as_map(region, scope.progress);
  map.single_precision = std::is_same_v<Real, float>;
  return {
      std::move(map),
      [&](const auto& rows, Real* values) { read_sample(region, rows, options.threads, values); },
      range,
      {range.count, kernels::sample_bytes(region.samples->encoding().type), options.threads,
       options.memory, preferred_chunk_bytes(region),
       std::max(region.spectra(), scope.whole_spectra)},
      scope.model_source,
      scope.needs_variances};
}

NoiseModel noise_of(const Region& region, Options options) {
  // Short spectra have tables only for --pool.
  options.pool = region.points < min_points;
  options.spatial = false;
  const auto fit = [&]<class Real>(const Source<Real>& source) {
    return fit_noise(options, make_tables<Real>(region.points, options), region.spectra(),
                     source.read_sample)
        .model;
  };
  return io::working_type(region) == io::SampleType::float32
             ? fit(source_of<float>(region, options, {}))
             : fit(source_of<double>(region, options, {}));
}

Region despiked(Region region, const NoiseModel& noise) {
  region.samples = io::derived_samples(io::working_type(region), [=](Chunk chunk, auto* rows) {
    despiked(as_map(region), noise).read(chunk, rows);
  });
  return region;
}

template <class Real>
RegionFilter<Real>::RegionFilter(const GroupedSpectra& spectra, const Options& options,
                                 const RunScope& scope, FilterCache<Real>& cache)
    : group_of_(spectra.group_of), tables_(cache.tables_for(spectra.region.points, options)) {
  const Source<Real> source = source_of<Real>(spectra.region, options, scope);
  const auto plain_engine = [&](const Workload& workload) {
    return cache.engine_for(options.backend, workload);
  };
  if (spectra.groups.empty() || options.pool) {
    Options own = options;
    if (!spectra.stated_errors.empty()) own.noise_level = spectra.stated_errors;
    Setup<Real> setup = set_up(own, tables_, source, plain_engine);
    groups_ = {{std::move(setup.engine), std::move(setup.noise)}};
    facts_ = facts_of(setup.models);
  }
  const std::size_t points = spectra.region.points;
  if (!spectra.groups.empty() && !facts_.pool_rank && points >= min_points) {
    groups_.clear();
    facts_.noise.clear();
    for (const NoiseGroup& group : spectra.groups) {
      Options own = options;
      if (!group.stated_errors.empty()) own.noise_level = group.stated_errors;
      const CheckedNoise found = fit_noise(own, tables_, group.members.spectra(),
                                           source_of<Real>(group.members, own, {}).read_sample);
      const NoiseModel& model = found.model;
      facts_.noise.push_back({group.name, found.described(), found.check});
      groups_.push_back(
          {whole_engine(plain_engine(source.workload), points, own, model, source.workload),
           make_noise_tables(model, tables_)});
    }
  }
  if (spectra.loudest_scan_noise > 0 && leaves_noise_open(guide_options(options)) &&
      points >= min_points) {
    add_scan_groups(spectra, [&](const NoiseModel& model) {
      return whole_engine(plain_engine(source.workload), points, options, model, source.workload);
    });
  }
  const bool is_all_that_is_known = are_short(points, options) && facts_.noise.front().model.given;
  if (!tables_.constants.measures_noise && !is_all_that_is_known) facts_.noise.clear();
  facts_.backend = engine().description();
}

/// A scan whose noise was resampled, or that fails otherwise, takes what its strides show.
template <class Real>
void RegionFilter<Real>::add_scan_groups(
    const GroupedSpectra& spectra,
    const std::function<std::shared_ptr<Engine<Real>>(const NoiseModel&)>& engine_for) {
  const Region& region = spectra.region;
  for (std::size_t i = 0; i < region.spectra(); ++i) {
    const std::vector<double> scan = io::read_rows(region, {i, 1});
    const auto noise = noise_by_strides(scan, spectra.loudest_scan_noise);
    if (!noise) continue;
    const auto is_needed = [&, &own = groups_[group_of_[i]]] {
      const FilteredRows<Real> tried = filter(own.engine->worker(0), own.noise,
                                              {{scan.begin(), scan.end()}, region.points, false});
      if (tried.outcomes[0].status == Status::ambiguous) return noise->is_sure;
      // Aliased fringes may pass for a burst of noise, far louder than an instrument's.
      const auto is_near = [&](double given, Real found) {
        return !(std::abs(given - found) > most_over_loudest * spectra.loudest_scan_noise);
      };
      return tables_.constants.derivative == 0 && !std::ranges::equal(scan, tried.values, is_near);
    };
    const bool is_better = (noise->is_sure && noise->correlation > 0) ||
                           (spectra.prefers_strides && noise->level_share > nearly_all_points);
    if (!is_better && !is_needed()) continue;
    const CheckedNoise found = noise->checked();
    const NoiseModel& model = found.model;
    facts_.noise.push_back({facts_.noise[group_of_[i]].name, found.described(), found.check});
    group_of_[i] = groups_.size();
    groups_.push_back({engine_for(model), make_noise_tables(model, tables_)});
  }
  for (std::size_t group = groups_.size(); group-- > 0;) {
    if (std::ranges::count(group_of_, group) == 0)
      facts_.noise.erase(facts_.noise.begin() + static_cast<std::ptrdiff_t>(group));
  }
}

template <class Real>
void RegionFilter<Real>::run(int worker, Job<Real> job) const {
  job.noise = &groups_.front().noise;
  if (groups_.size() == 1) return engine().worker(worker).run(job);
  std::map<std::size_t, std::vector<std::size_t>> members;
  for (std::size_t i = 0; i < job.count; ++i) members[group_of_[job.first + i]].push_back(i);
  const Rows given{static_cast<const Real*>(job.input), job.count, job.points};
  for (const auto& [group, rows] : members) {
    const FilteredRows<Real> found =
        filter(groups_[group].engine->worker(worker), groups_[group].noise,
               {picked(given, rows), job.points, job.uncertainty != nullptr});
    for (std::size_t k = 0; k < rows.size(); ++k) found.copy_to(k, job, rows[k]);
  }
}

template <class Real>
void RegionFilter<Real>::pass_through(int worker, const Job<Real>& job, std::size_t i) const {
  NoiseTables<Real> noise = make_noise_tables({}, tables_);
  noise.settings.passes_through = true;
  Job<Real> one = job.part({i, 1});
  one.noise = &noise;
  engine().worker(worker).run(one);
}

template class FilterCache<float>;
template class FilterCache<double>;
template class RegionFilter<float>;
template class RegionFilter<double>;
template Source<float> source_of(const Region&, const Options&, const RunScope&);
template Source<double> source_of(const Region&, const Options&, const RunScope&);

}  // namespace entrospec::pipeline
