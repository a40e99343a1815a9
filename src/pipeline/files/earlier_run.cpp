#include "pipeline/files/earlier_run.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/commit.hpp"
#include "io/siblings.hpp"

namespace entrospec::pipeline {
namespace {

/// What is under an output's name.
enum class Found : std::uint8_t { nothing, finished, outdated, foreign };

class EarlierRun {
 public:
  EarlierRun(const FileJob& job, const io::Target& values) : job_(job), values_(values) {}

  /// Sets `cause` where it is foreign.
  Found examine(const Output& output, std::string& cause) {
    const std::vector<Path> files = output.target.files();
    if (files.empty() || !io::is_file(files.front())) return Found::nothing;
    const io::Target& recorded = output.target.has_record ? output.target : values_;
    try {
      cause = "has no record";
      if (!io::is_file(recorded.record())) return Found::foreign;
      const Json record = io::read_json(
          recorded.record(), job_.request.shard ? "entrospec-shard" : "entrospec-record");
      return io::reading(recorded.record(), [&] { return judge(output, record, cause); });
    } catch (const io::DamagedFile&) {
      cause = "has a damaged record";
      return Found::foreign;
    }
  }

  /// Of the values.
  [[nodiscard]] const Tally& tally() const { return tally_; }
  [[nodiscard]] bool saw_other_revision() const { return saw_other_revision_; }

 private:
  Found judge(const Output& output, const Json& record, std::string& cause) {
    cause = "was not made by denoise";
    if (!record.contains("identity")) return Found::foreign;
    const std::string change = difference(record.at("identity"), job_.identity);
    cause = "is finished and " + change;
    if (!change.empty()) return Found::foreign;
    cause = "is not this run's " +
            std::string(output.holds == Holds::values ? "output" : companion_of(output.holds).name);
    if (!is_that_output(output, record)) return Found::foreign;
    const io::Condition condition = io::condition_of(output.target, record);
    cause = "has changed since it was written";
    if (condition != io::Condition::whole)
      return condition == io::Condition::broken ? Found::outdated : Found::foreign;
    if (output.holds == Holds::values && record.contains("counts")) tally_ = recorded_tally(record);
    const Json& identity = record.at("identity");
    saw_other_revision_ = saw_other_revision_ || !same_revision(identity, job_.identity);
    if (revision_ == 0) revision_ = identity.at("revision").get<int>();
    // Whole outputs of one earlier revision stand. A shard must match those that are still to come.
    const bool stands = job_.request.shard
                            ? same_revision(identity, job_.identity) && lists_companions(record)
                            : identity.at("revision") == revision_;
    return stands ? Found::finished : Found::outdated;
  }

  [[nodiscard]] bool is_that_output(const Output& output, const Json& record) const {
    if (!output.target.has_record) {
      // Version 1 did not vouch for diagnostics.
      return record.at("format_version") == 1 ||
             record.value("diagnostics_fingerprint", "") ==
                 io::fingerprint(io::File::open(output.target.path), io::output_fingerprint_pieces);
    }
    const Json& own = job_.request.shard ? record.at("whole").at("record") : record;
    const std::string holds = own.value("holds", "");
    return output.holds == Holds::values ? holds.empty()
                                         : holds == companion_of(output.holds).name ||
                                               (holds.empty() && is_table(output.holds));
  }

  /// `merge` finds the companions through each shard's record.
  [[nodiscard]] bool lists_companions(const Json& record) const {
    return std::ranges::all_of(job_.request.companions, [&](const auto& wanted) {
      return !record.value(companion_of(wanted.first).name, "").empty();
    });
  }

  const FileJob& job_;
  const io::Target& values_;
  /// Of the first output that was judged.
  int revision_ = 0;
  bool saw_other_revision_ = false;
  Tally tally_;
};

}  // namespace

bool claim_outputs(const FileJob& job, const std::vector<Output>& finals, bool has_leave,
                   Summary& summary) {
  std::vector<io::Target> targets;
  targets.reserve(finals.size());
  for (const Output& output : finals) targets.push_back(output.target);
  const Request& request = job.request;
  for (const io::Target& target : targets) request.check_replaceable(target, job.inputs);
  io::check_writable(targets, job.inputs, request.force || request.resume);
  if (!request.resume || has_leave) return true;
  EarlierRun earlier(job, finals.back().target);
  bool finished = true;
  for (const Output& output : std::vector(finals.rbegin(), finals.rend())) {
    std::string cause;
    const Found found = earlier.examine(output, cause);
    finished = finished && found == Found::finished;
    if (request.force) continue;
    if (found == Found::nothing) io::check_absent(output.target);
    if (found != Found::foreign) continue;
    throw Error(fmt::format("cannot resume, since {} {}; give --force to replace it",
                            output.target.path.string(), cause));
  }
  if (finished) note_finished(earlier.tally(), summary);
  if (!finished && earlier.saw_other_revision()) summary.notes.emplace_back(revision_note);
  return !finished;
}

void note_finished(const Tally& recorded, Summary& summary) {
  summary.finished = recorded;
  summary.notes.emplace_back("the output was already finished");
}

void vouch_for(const Path& diagnostics, Json& record) {
  if (diagnostics == "-") return;
  record["diagnostics_fingerprint"] =
      io::fingerprint(io::File::open(diagnostics), io::output_fingerprint_pieces);
}

}  // namespace entrospec::pipeline
