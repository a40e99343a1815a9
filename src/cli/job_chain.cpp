#include "cli/job_chain.hpp"

#include <fmt/format.h>

#include "os/process.hpp"

namespace entrospec::cli {

Words joined(Words words, const Words& more) {
  words.insert(words.end(), more.begin(), more.end());
  return words;
}

JobChain::JobChain(const ClusterWishes& wishes, std::size_t tasks) : wishes_(wishes) {
  if (wishes.dry_run) return;
  const std::string clusters = value_of(wishes.options, "clusters").value_or("");
  if (const auto limit = commands::max_array_size(clusters); limit && tasks > *limit) {
    throw OptionError(fmt::format("--shards {} is too many: {} MaxArraySize is {}", tasks,
                                  clusters.empty() ? "this cluster's" : "on " + clusters + ",",
                                  *limit));
  }
}

void JobChain::add_single(const Job& job, bool can_resume) {
  add(job, options_for_work(wishes_.options, job.needs, can_resume), "", "afterok");
}

void JobChain::add_array(const Job& job, std::string tasks) {
  if (wishes_.throttle > 0 && tasks.find('%') == std::string::npos)
    tasks += fmt::format("%{}", wishes_.throttle);
  add(job, options_for_work(wishes_.options, job.needs, true), tasks, "afterok");
}

void JobChain::add_last(const Job& job, bool after_any) {
  add(job, options_for_finish(wishes_.options, job.needs, wishes_.last_job_options), "",
      after_any ? "afterany" : "afterok");
}

void JobChain::add(const Job& job, commands::JobOptions options, const std::string& array,
                   const char* condition) {
  const Words before{"--job-name=entrospec",
                     "--nodes=1",
                     "--ntasks=1",
                     "--requeue",
                     "--open-mode=append",
                     array.empty() ? "--output=entrospec-%j.log" : "--output=entrospec-%A_%a.log"};
  Words after;
  if (!array.empty()) after.push_back("--array=" + array);
  if (!previous_.id.empty()) {
    after.push_back(fmt::format("--dependency={}:{}", condition, previous_.id));
    after.emplace_back("--kill-on-invalid-dep=yes");
  }
  // An ID means something only on its own cluster.
  if (!previous_.cluster.empty()) after.push_back("--clusters=" + previous_.cluster);
  for (Words* words : {&options.wanted, &options.plain})
    *words = joined(joined(before, *words), after);
  const std::string program = os::program_path().string();
  const std::string script = commands::job_script(joined({program}, job.command), job.tail);

  if (wishes_.dry_run) {
    fmt::print("# The {} job\n# {} should need {}.\nsbatch{} <<'SCRIPT'\n{}SCRIPT\n", job.name,
               array.empty() ? "It" : "Its largest task", needs_text(job.needs),
               commands::shell_words(options.wanted), script);
    previous_ = {std::string("ID_OF_") + job.name};
    return;
  }
  previous_ = submit_job(options, script);
  std::fputs(previous_.remarks.c_str(), stderr);
  if (wishes_.quiet) return;
  // At once, so that the user can cancel it if the next job is refused.
  fmt::print("{} job: {}\n", job.name, previous_.id);
  std::fflush(stdout);
  if (previous_.is_plain) {
    fmt::print(
        stderr,
        "  note: sbatch refused what was chosen for that job, so it has your options alone\n");
  }
}

}  // namespace entrospec::cli
