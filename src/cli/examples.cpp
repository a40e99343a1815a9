#include <map>

#include "cli/pages.hpp"

namespace entrospec::cli {

std::vector<std::string> examples_of(const std::string& command) {
  const std::string plan = "entrospec submit scans clean --plan plan --shards 1";
  const std::map<std::string, std::vector<std::string>> examples{
      {"", {"entrospec synth demo.hdr --shape 16,16,256", "entrospec denoise demo.hdr clean.hdr"}},
      {"denoise",
       {"entrospec denoise scan.csv clean.csv",
        "entrospec denoise map.hdr clean.hdr --pool --uncertainty errors.hdr",
        "entrospec denoise scans filtered --to csv"}},
      {"convert", {"entrospec convert map.hdr map.npy"}},
      {"report", {"entrospec report scan.csv report.html"}},
      {"poles", {"entrospec poles scan.csv lines.csv"}},
      {"measure",
       {"entrospec measure map.hdr areas.csv --band A=69,73 --band B=73,77 --ratio B/A"}},
      {"merge",
       {"entrospec denoise map.hdr clean.hdr --shard 0/2",
        "entrospec denoise map.hdr clean.hdr --shard 1/2", "entrospec merge clean.hdr"}},
      {"synth", {"entrospec synth demo.hdr --shape 16,16,256 --counts 30"}},
      {"info", {"entrospec info map.hdr"}},
      {"devices", {"entrospec devices"}},
      {"submit",
       {"entrospec submit map.hdr clean.hdr --shards 8 --time 1:00:00",
        "entrospec submit measure scans areas --band C=281,291 --dry-run"}},
      {"task", {plan, "entrospec task plan 0"}},
      {"summary", {plan, "entrospec task plan 0", "entrospec summary plan"}},
      {"bench", {"entrospec bench --points 256 --route host --type float32 --seconds 0.1"}},
      {"generate",
       {"entrospec generate man > entrospec.1", "source <(entrospec generate completion)"}}};
  const auto found = examples.find(command);
  return found != examples.end() ? found->second : std::vector<std::string>{};
}

}  // namespace entrospec::cli
