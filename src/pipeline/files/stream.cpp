// A streamed run. Each output goes to a flat file as its chunks finish. That file is the output
// itself, a shard of it, or a stage on the way to CSV.
#include "pipeline/files/stream.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include "io/flat_writer.hpp"
#include "io/output.hpp"
#include "io/region_values.hpp"
#include "pipeline/angles/map_phases.hpp"
#include "pipeline/angles/phases.hpp"
#include "pipeline/files/checkpoint.hpp"
#include "pipeline/files/earlier_run.hpp"
#include "pipeline/shards/basis.hpp"
#include "pipeline/shards/shards.hpp"

namespace entrospec::pipeline {
namespace {

struct Store {
  Holds holds;
  /// What the user named, and what is written as chunks finish.
  io::Target wanted, flat;
  std::unique_ptr<io::FlatWriter> writer{};
};

class Streamer {
 public:
  explicit Streamer(const FileJob& job)
      : job_(job),
        request_(job.request),
        phases_(pools_phases(job.input.regions.front(), job.options)
                    ? std::optional(MapPhases(job.input.regions.front()))
                    : std::nullopt),
        region_(phases_ ? phases_->unwrapped(job.input.regions.front())
                        : job.input.regions.front()),
        result_(result_of(job.input, region_, job.options)),
        range_(request_.shard.value_or(Shard{}).of(region_.spectra())),
        type_(io::working_type(region_.samples->encoding().type)) {
    for (const Output& output : job.outputs) add_store(output.holds, output.target);
  }

  Summary run() { return type_ == io::SampleType::float32 ? run_as<float>() : run_as<double>(); }

 private:
  void add_store(Holds holds, const io::Target& wanted) {
    if (request_.shard && wanted.is_standard_output())
      throw OptionError("--shard conflicts with writing to '-'; name a file");
    if (request_.shard && wanted.format == io::Format::images)
      throw OptionError("--shard conflicts with writing a folder of images; name a .tif file");
    Path path = io::with_suffix(wanted.path, ".values");
    if (request_.shard) path = shard_path(wanted.path, *request_.shard);
    if (wanted.is_standard_output())
      path = std::filesystem::temp_directory_path() / fmt::format("entrospec-{}", getpid());
    const bool direct = io::is_flat(wanted.format) && !request_.shard;
    stores_.push_back(
        {holds, wanted, direct ? wanted : io::Target{path, io::Format::raw, false, {}, path}});
  }

  [[nodiscard]] const io::Target& final_target(const Store& store) const {
    return request_.shard ? store.flat : store.wanted;
  }

  /// False where a resumed run has nothing left to do.
  bool claim(bool was_started, std::vector<std::string>& notes) const {
    std::vector<io::Target> wanted;
    std::vector<Output> finals;
    for (const Store& store : stores_) {
      wanted.push_back(store.wanted);
      finals.push_back({store.holds, final_target(store)});
    }
    // Otherwise `merge --force` would replace the input.
    io::check_placement(wanted, job_.inputs);
    return claim_outputs(job_, finals, was_started, notes);
  }

  void open_stores(bool keep) {
    for (Store& store : stores_) {
      Region shape = output_shape(store.holds, result_);
      if (request_.shard) shape = {.shape = {range_.count}, .points = shape.points};
      const io::Encoding encoding{store.holds == Holds::outcomes ? io::SampleType::float64 : type_};
      store.writer = std::make_unique<io::FlatWriter>(store.flat, shape, encoding, keep);
    }
  }

  template <class Real>
  void write(const Job<Real>& job, std::vector<double>& scratch) const {
    const Chunk chunk{job.first - range_.first, job.count};
    for (const Store& store : stores_) {
      if (phases_ && store.holds == Holds::values && job_.options.derivative == 0)
        phases_->wrap<Real>({job.output, job.count * region_.points});
      store.writer->write(chunk, output_chunk(store.holds, job, region_.points,
                                              store.writer->stride(chunk), scratch));
    }
  }

  [[nodiscard]] Json shard_record(const Store& store, const Shard& shard,
                                  const io::Provenance& whole) const {
    Json record = io::new_json("entrospec-shard");
    record["shard"] = {{"index", shard.index}, {"count", shard.count}};
    record["identity"] = job_.identity;
    record["input"] = absolute(request_.input).string();
    for (const auto& [holds, path] : request_.companions)
      record[companion_of(holds).name] = absolute(path).string();
    record["whole"] = {{"data", io::describe(output_shape(store.holds, result_))},
                       {"record", whole.record},
                       {"note", whole.note}};
    return record;
  }

  void publish(io::Provenance of_values) const {
    for (const Store& store : stores_) {
      const io::Provenance provenance = provenance_for(store.holds, of_values);
      if (request_.shard) {
        store.writer->commit({shard_record(store, *request_.shard, provenance), ""});
      } else if (store.holds == Holds::outcomes) {
        write_diagnostics(store.wanted.path, {store.writer->written()});
        vouch_for(store.wanted.path, of_values.record);
      } else if (io::is_flat(store.wanted.format)) {
        store.writer->commit(provenance);
      } else {
        io::write_regions(store.wanted, {watched(store.writer->written(), request_.progress)},
                          provenance);
      }
    }
  }

  template <class Real>
  void filter_all(RegionFilter<Real>& filter, Checkpoint& checkpoint) {
    const auto sync = [&] {
      for (const Store& store : stores_) store.writer->staged().file().sync();
    };
    for (const auto& [holds, path] : request_.companions) {
      if (companion_of(holds).needs_input) filter.keep_input();
    }
    if (job_.writes(Holds::uncertainty)) filter.find_uncertainty();
    std::vector<std::vector<double>> scratch(filter.workers());
    const std::size_t done = checkpoint.tally().spectra;
    filter.run(
        {range_.first + done, range_.count - done},
        [&](int worker, const Job<Real>& job) { write(job, scratch[worker]); },
        [&](int, const Job<Real>& job) {
          checkpoint.advance({job.outcomes, job.count}, job.first, sync);
          if (request_.progress) request_.progress(checkpoint.tally().spectra, range_.count);
        },
        [&](Chunk chunk) {
          return stores_.back().writer->stride({chunk.first - range_.first, chunk.count});
        });
  }

  /// Keeps the work that is done, if there is any, and says so.
  [[noreturn]] void give_up(Checkpoint& checkpoint, const std::exception& cause) {
    const bool resumable = !job_.values().is_standard_output();
    try {
      if (resumable) checkpoint.save();
    } catch (const Error&) {  // NOLINT(bugprone-empty-catch)
      // On a full disk, the checkpoint before this one still holds.
    }
    const bool keep = resumable && checkpoint.has_saved_progress();
    for (const Store& store : stores_) store.writer->staged().keep_on_failure(keep);
    if (!keep) checkpoint.remove();
    throw Error(std::string(cause.what()) +
                (keep ? "; the same command with --resume continues from here" : ""));
  }

  template <class Real>
  Summary run_as() {
    const Options options = options_for(job_.input, region_, job_.options);
    const SharedBasis basis(job_, options);
    const ModelSource model_source =
        request_.shard || request_.basis_only ? ModelSource(std::cref(basis)) : ModelSource();
    if (request_.basis_only) {
      if (request_.shard && basis.is_summed_in_parts())
        return {.written = basis.sum_parts(region_, *request_.shard)};
      const RegionFilter<Real> filter(region_, options, {0, 1}, request_.progress, model_source);
      return {.facts = filter.facts(), .written = {basis_path(job_.values().path)}};
    }

    std::vector<Path> partials;
    partials.reserve(stores_.size());
    for (const Store& store : stores_)
      partials.push_back(io::StagedFile::partial_path(store.flat.data));
    Checkpoint checkpoint(io::with_suffix(stores_.back().flat.path, ".resume.json"), job_.identity,
                          partials);
    // A run that was cut short had leave to replace its outputs, and may have begun to.
    Summary summary;
    const bool was_started = request_.resume && checkpoint.load(request_.force, summary.notes);
    if (!claim(was_started, summary.notes)) return summary;

    RegionFilter<Real> filter(region_, options, range_, request_.progress, model_source);
    summary.resumed = checkpoint.tally().spectra;
    if (summary.resumed == 0) {
      // An old checkpoint must be gone before the files that it vouches for are emptied, but not
      // if its run is still alive.
      if (exists(partials.back()) &&
          !io::File::create(partials.back(), job_.values().path).lock(false)) {
        throw Error(fmt::format("another run is writing {}", job_.values().path.string()));
      }
      checkpoint.remove();
    }
    open_stores(summary.resumed > 0);
    try {
      checkpoint.save();
      filter_all(filter, checkpoint);
      summary.add(checkpoint.tally(), filter.facts(), job_.input.origins.front(), "",
                  region_.labels);
      publish(job_.provenance(summary));
    } catch (const std::exception& error) {
      give_up(checkpoint, error);
    }
    for (const Store& store : stores_) {
      store.writer->staged().keep_on_failure(false);
      summary.written.push_back(final_target(store).path);
    }
    checkpoint.remove();
    return summary;
  }

  const FileJob& job_;
  const Request& request_;
  std::optional<MapPhases> phases_;
  Region region_, result_;
  Chunk range_;
  io::SampleType type_;
  std::vector<Store> stores_;
};

}  // namespace

Summary stream_file(const FileJob& job) { return Streamer(job).run(); }

}  // namespace entrospec::pipeline
