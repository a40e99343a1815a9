// A streamed run. Values, residuals and outcomes each go to a flat file as their chunks finish.
// That file is the output itself, a shard of it, or a stage on the way to CSV.
#include <fmt/core.h>
#include <unistd.h>

#include "io/region_values.hpp"
#include "pipeline/checkpoint.hpp"
#include "pipeline/job.hpp"
#include "simd/lane_kernels.hpp"

namespace entrospec::pipeline {
namespace {

enum class Holds : std::uint8_t { values, residual, outcomes };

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
        region_(job.input.regions.front()),
        result_(result_of(job.input, region_, job.options)),
        range_(request_.shard.value_or(Shard{}).of(region_.spectra())),
        type_(io::working_type(region_.samples->encoding().type)) {
    // The values come last, so that the output appears only once its companions have.
    if (!request_.diagnostics.empty()) add_store(Holds::outcomes, {request_.diagnostics});
    if (job.residual) add_store(Holds::residual, *job.residual);
    add_store(Holds::values, job.output);
  }

  Summary run() { return type_ == io::SampleType::float32 ? run_as<float>() : run_as<double>(); }

 private:
  void add_store(Holds holds, const io::Target& wanted) {
    if (request_.shard && wanted.is_standard_output())
      throw OptionError("--shard conflicts with writing to '-'; name a file");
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

  [[nodiscard]] std::vector<Path> final_files() const {
    std::vector<Path> files;
    for (const Store& store : stores_) {
      for (const Path& file : final_target(store).files()) {
        if (store.holds != Holds::outcomes || request_.shard || file == store.wanted.path)
          files.push_back(file);
      }
    }
    return files;
  }

  /// Throws if the output is there but is of another run.
  [[nodiscard]] bool is_finished() const {
    const std::vector<Path> files = final_files();
    if (!std::all_of(files.begin(), files.end(), [](const Path& file) { return exists(file); }))
      return false;
    const Path path = final_target(stores_.back()).record();
    const Json record =
        io::read_json(path, request_.shard ? "entrospec-shard" : "entrospec-record");
    const std::string change = record.contains("identity")
                                   ? difference(record["identity"], job_.identity)
                                   : "it was not made by denoise";
    if (change.empty() || request_.force) return change.empty();
    throw Error(
        fmt::format("cannot resume, since {} is finished and {}; give --force to replace it",
                    final_target(stores_.back()).path.string(), change));
  }

  [[nodiscard]] Region description(const Store& store) const {
    return store.holds == Holds::outcomes
               ? Region{.shape = {region_.spectra()}, .points = outcome_columns}
               : result_;
  }

  void open_stores(bool keep) {
    for (Store& store : stores_) {
      Region shape = description(store);
      if (request_.shard) shape = {.shape = {range_.count}, .points = shape.points};
      const io::Encoding encoding{store.holds == Holds::outcomes ? io::SampleType::float64 : type_};
      store.writer = std::make_unique<io::FlatWriter>(store.flat, shape, encoding, keep);
    }
  }

  template <class Real>
  void write(const Job<Real>& job, std::vector<Real>& scratch) const {
    const Chunk chunk{job.first - range_.first, job.count};
    for (const Store& store : stores_) {
      if (store.holds == Holds::values) store.writer->write(chunk, job.output);
      if (store.holds == Holds::outcomes)
        store.writer->write(chunk, outcome_rows({job.outcomes, job.count}).data());
      if (store.holds != Holds::residual) continue;
      const auto& lanes = simd::pick_lane_kernels<Real>(0);
      const std::size_t points = region_.points;
      scratch.resize((job.count + 128) * points);
      Real* before = scratch.data() + job.count * points;
      Real* after = before + 64 * points;
      for_each_chunk({0, job.count}, 64, 1, [&](int, Chunk rows) {
        lanes.to_rows(job.input, job.encoding, {job.input_stride, points, rows.first, rows.count},
                      before);
        lanes.to_rows(job.output, {type_}, {job.output_stride, points, rows.first, rows.count},
                      after);
        std::transform(before, before + rows.count * points, after, before, std::minus());
        lanes.from_rows(before, {store.writer->stride(chunk), points, rows.first, rows.count},
                        scratch.data());
      });
      store.writer->write(chunk, scratch.data());
    }
  }

  void publish(const Store& store, io::Provenance provenance) const {
    if (store.holds == Holds::residual) provenance = as_residual(provenance);
    if (request_.shard) {
      Json record = io::new_json("entrospec-shard");
      record["shard"] = {{"index", request_.shard->index}, {"count", request_.shard->count}};
      record["identity"] = job_.identity;
      record["residual"] = request_.residual.empty() ? "" : absolute(request_.residual).string();
      record["diagnostics"] =
          request_.diagnostics.empty() ? "" : absolute(request_.diagnostics).string();
      record["whole"] = {{"data", io::describe(description(store))},
                         {"record", provenance.record},
                         {"note", provenance.note}};
      store.writer->commit({record, ""});
    } else if (store.holds == Holds::outcomes) {
      write_diagnostics(store.wanted.path, {store.writer->written()});
    } else if (io::is_flat(store.wanted.format)) {
      store.writer->commit(provenance);
    } else {
      io::write_regions(store.wanted, {watched(store.writer->written(), request_.progress)},
                        provenance);
    }
  }

  template <class Real>
  void filter_all(RegionFilter<Real>& filter, Checkpoint& checkpoint) {
    const auto sync = [&] {
      for (const Store& store : stores_) store.writer->staged().file().sync();
    };
    if (job_.residual) filter.keep_input();
    std::vector<std::vector<Real>> scratch(filter.workers());
    const std::size_t done = checkpoint.tally().spectra;
    filter.run(
        {range_.first + done, range_.count - done},
        [&](int worker, const Job<Real>& job) { write(job, scratch[worker]); },
        [&](int, const Job<Real>& job) {
          checkpoint.advance({job.outcomes, job.count}, sync);
          if (request_.progress) request_.progress(checkpoint.tally().spectra, range_.count);
        },
        [&](Chunk chunk) {
          return stores_.back().writer->stride({chunk.first - range_.first, chunk.count});
        });
  }

  /// Keeps the work that is done, if there is any, and says so.
  [[noreturn]] void give_up(Checkpoint& checkpoint, const std::exception& cause) {
    const bool resumable = !job_.output.is_standard_output();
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
    ModelSource model_source;
    if (request_.shard || request_.basis_only) {
      model_source = [&](const auto& fit) {
        return shared_pool_model(basis_path(job_.output.path), job_.identity, fit);
      };
    }
    if (request_.basis_only) {
      const RegionFilter<Real> filter(region_, options, {0, 1}, request_.progress, model_source);
      return {.facts = filter.facts(), .written = {basis_path(job_.output.path)}};
    }

    std::vector<Path> partials;
    partials.reserve(stores_.size());
    for (const Store& store : stores_)
      partials.push_back(io::StagedFile::partial_path(store.flat.data));
    Checkpoint checkpoint(io::with_suffix(stores_.back().flat.path, ".resume.json"), job_.identity,
                          partials);
    // A run that was cut short had leave to replace its outputs, and may have begun to.
    const bool was_started = request_.resume && checkpoint.load();
    if (request_.resume && !was_started && is_finished())
      return {.notes = {"the output was already finished"}};
    // Otherwise `merge --force` would replace the input.
    for (const Store& store : stores_)
      io::check_writable(store.wanted.files(), job_.protected_files(), true);
    io::check_writable(final_files(), job_.protected_files(), request_.force || was_started);

    RegionFilter<Real> filter(region_, options, range_, request_.progress, model_source);
    Summary summary{.facts = filter.facts(), .resumed = checkpoint.tally().spectra};
    if (summary.resumed == 0) {
      // An old checkpoint must be gone before the files that it vouches for are emptied, but not
      // if its run is still alive.
      if (exists(partials.back()) &&
          !io::File::create(partials.back(), job_.output.path).lock(false)) {
        throw Error(fmt::format("another run is writing {}", job_.output.path.string()));
      }
      checkpoint.remove();
    }
    open_stores(summary.resumed > 0);
    try {
      checkpoint.save();
      filter_all(filter, checkpoint);
      summary.tally = checkpoint.tally();
      for (const Store& store : stores_) publish(store, job_.provenance(summary));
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
  const Region& region_;
  Region result_;
  Chunk range_;
  io::SampleType type_;
  std::vector<Store> stores_;
};

}  // namespace

Summary stream_file(const FileJob& job) { return Streamer(job).run(); }

}  // namespace entrospec::pipeline
