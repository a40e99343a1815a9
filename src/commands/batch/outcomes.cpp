#include "commands/batch/outcomes.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/option_names.hpp"
#include "io/siblings.hpp"
#include "io/text/csv_writer.hpp"

namespace entrospec::commands {
namespace {

constexpr const char* outcome_format = "entrospec-outcome";

void take_outcome(const io::Json& line, const io::Path& log, std::vector<InputOutcome>& outcomes) {
  if (line.at("format_version") > io::format_version(outcome_format))
    throw Error(log.string() + " is in a later version of its format than this release reads");
  const std::size_t item = line.at("input");
  if (item >= outcomes.size()) throw io::DamagedFile(log.string() + " is of another plan");
  const auto fate = parse_choice<Fate>("status", line.at("status").get<std::string>());
  // A requeued task finds finished what it did itself, and has less to say of it then.
  if (fate == Fate::done_before && outcomes[item].fate == Fate::done) return;
  outcomes[item] = {fate, nlohmann::json(line.at("counts")), line.at("cause"), line.at("warnings"),
                    line.at("notes")};
}

}  // namespace

InputOutcome InputOutcome::of(const pipeline::Summary& summary) {
  if (!summary.finished) return {Fate::done, summary.tally, "", summary.warnings, summary.notes};
  return {Fate::done_before, *summary.finished, "", summary.warnings, summary.notes};
}

io::Path outcome_log_path(const io::Path& plan_folder, std::size_t task) {
  return plan_folder / fmt::format("task-{}.jsonl", task);
}

io::Path summary_table_path(const io::Path& plan_folder) { return plan_folder / "summary.csv"; }

OutcomeLog::OutcomeLog(const io::Path& plan_folder, std::size_t task)
    : file_(io::File::create(outcome_log_path(plan_folder, task),
                             outcome_log_path(plan_folder, task))) {
  if (!file_.lock(false))
    throw Error(fmt::format("task {} of {} is running already", task, plan_folder.string()));
  end_ = file_.size();
}

void OutcomeLog::add(std::size_t item, const InputOutcome& outcome) {
  io::Json json = io::new_json(outcome_format);
  json.update({{"input", item},
               {"status", name_of(outcome.fate)},
               {"counts", nlohmann::json(outcome.tally)},
               {"cause", outcome.cause},
               {"warnings", outcome.warnings},
               {"notes", outcome.notes}});
  // The line feed comes first, so that a line that a kill cut short spoils no other.
  const std::string line = "\n" + json.dump(-1, ' ', false, io::Json::error_handler_t::replace);
  file_.write(end_, line.data(), line.size());
  end_ += line.size();
}

std::vector<InputOutcome> read_outcomes(const io::Path& plan_folder, const BatchPlan& plan) {
  std::vector<InputOutcome> outcomes(plan.items.size());
  for (std::size_t task = 0; task < plan.tasks; ++task) {
    const io::Path log = outcome_log_path(plan_folder, task);
    if (!io::is_file(log)) continue;
    const std::string text = io::File::open(log).head(io::max_text_bytes);
    for (const std::string_view line : io::split(text, "\n")) {
      const io::Json json = io::Json::parse(line, nullptr, false);
      if (json.is_object()) io::reading(log, [&] { take_outcome(json, log, outcomes); });
    }
  }
  return outcomes;
}

std::string summary_table(const BatchPlan& plan, const std::vector<InputOutcome>& outcomes) {
  std::string text =
      "input,output,task,status,spectra,ambiguous,lost_signal,with_gaps,with_spikes,cause,warnings,"
      "notes\n";
  const auto cell = [](const std::vector<std::string>& texts) {
    return io::csv_text(fmt::format("{}", fmt::join(texts, "; ")));
  };
  for (std::size_t i = 0; i < outcomes.size(); ++i) {
    const BatchItem& item = plan.items[i];
    const auto& [fate, tally, cause, warnings, notes] = outcomes[i];
    text += fmt::format("{},{},{},{},{},{},{},{},{},{},{},{}\n", cell({item.input().string()}),
                        cell({(plan.output / item.name).string()}), item.task, name_of(fate),
                        tally.spectra, tally.ambiguous, tally.suspicious, tally.with_gaps,
                        tally.with_spikes, cell({cause}), cell(warnings), cell(notes));
  }
  return text;
}

}  // namespace entrospec::commands
