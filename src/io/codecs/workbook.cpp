// The cells of an .xlsx workbook.
#include <fmt/format.h>
#include <zip.h>

#include <map>
#include <memory>

#include "entrospec/error.hpp"
#include "io/codecs/module.hpp"
#include "io/codecs/xml.hpp"

namespace entrospec::io {
namespace {

/// Of all the parts that are read. Its tree takes some five times as much.
constexpr std::uint64_t max_unpacked = std::uint64_t{128} << 20;
/// Sheets of numbers pack by a factor of 5 to 30.
constexpr std::uint64_t max_packing = 200;
/// With the empty ones to the left of a filled one.
constexpr std::size_t max_cells = std::size_t{1} << 23;
constexpr std::size_t max_cell_text = 120;

class Archive {
 public:
  explicit Archive(const Path& path)
      : zip_(zip_open(path.string().c_str(), ZIP_RDONLY, nullptr), zip_discard),
        left_(std::min(max_unpacked, max_packing * File::open(path).size() + (1U << 20U))) {
    if (!zip_)
      throw Error("this zip archive is damaged, or was cut short; save it again, or as CSV");
  }

  [[nodiscard]] bool has(const std::string& name) const {
    return zip_name_locate(zip_.get(), name.c_str(), ZIP_FL_NOCASE) >= 0;
  }

  pugi::xml_document read(const std::string& name) {
    zip_stat_t stated;
    if (zip_stat(zip_.get(), name.c_str(), ZIP_FL_NOCASE, &stated) != 0)
      throw Error(fmt::format("the workbook lacks its part {}", excerpt(name)));
    if (stated.size > left_) {
      throw Error(
          fmt::format("the workbook unpacks to over {} MiB, or to over {} times its size; export "
                      "the sheet as CSV",
                      max_unpacked >> 20U, max_packing));
    }
    left_ -= stated.size;
    std::string text(stated.size, '\0');
    const std::unique_ptr<zip_file_t, decltype(&zip_fclose)> part(
        zip_fopen_index(zip_.get(), stated.index, 0), zip_fclose);
    char more = 0;
    pugi::xml_document document;
    // The read at the end checks the CRC.
    if (!part || zip_fread(part.get(), text.data(), text.size()) != std::ssize(text) ||
        zip_fread(part.get(), &more, 1) != 0)
      throw Error(fmt::format("the workbook's part {} is damaged or encrypted", excerpt(name)));
    // A run of rich text may be one space.
    const auto parsed = document.load_buffer(text.data(), text.size(),
                                             pugi::parse_default | pugi::parse_ws_pcdata_single);
    if (parsed.status == pugi::status_out_of_memory)
      throw Error(fmt::format(
          "there is not enough memory for the workbook's part {}; export the sheet as CSV",
          excerpt(name)));
    if (!parsed)
      throw Error(fmt::format("the workbook's part {} is damaged or encrypted", excerpt(name)));
    return document;
  }

 private:
  std::unique_ptr<zip_t, decltype(&zip_discard)> zip_;
  std::uint64_t left_;
};

/// Of a plain string, or of one in runs of several styles.
std::string string_of(pugi::xml_node item) {
  std::string text = child_of(item, "t").child_value();
  for (const pugi::xml_node run : item) {
    if (is_named(run.name(), "r")) text += child_of(run, "t").child_value();
  }
  return single_line(text.substr(0, max_cell_text), "\"");
}

std::size_t column_of(std::string_view reference, std::size_t otherwise) {
  std::size_t column = 0;
  for (const char letter : reference.substr(0, 4)) {
    if (letter < 'A' || letter > 'Z') break;
    column = 26 * column + (letter - 'A' + 1);
  }
  return column > 0 ? column - 1 : otherwise;
}

Sheet sheet_of(const pugi::xml_document& document, const std::vector<std::string>& strings,
               std::size_t& cells_left) {
  Sheet sheet;
  std::size_t number = 0;
  std::size_t last_filled = 0;
  for (const pugi::xml_node row : child_of(document.document_element(), "sheetData")) {
    std::vector<std::string> cells;
    std::size_t next = 0;
    number = row.attribute("r").as_uint(number + 1);
    for (const pugi::xml_node cell : row) {
      const std::size_t column = column_of(cell.attribute("r").value(), next);
      next = column + 1;
      const std::string_view type = cell.attribute("t").value();
      std::string text = single_line(
          std::string_view(child_of(cell, "v").child_value()).substr(0, max_cell_text), "\"");
      if (type == "s") {
        const std::size_t index = parse_count(text).value_or(strings.size());
        text = index < strings.size() ? strings[index] : "";
      }
      if (type == "inlineStr") text = string_of(child_of(cell, "is"));
      if (type == "e") text = "NaN";
      // A formula whose value is an empty text has the type "str".
      if (text.empty() && type != "str" && !child_of(cell, "f").empty()) text = uncalculated_cell;
      if (trim(text).empty()) continue;
      const std::size_t size = std::max(cells.size(), next);
      if (size - cells.size() > cells_left)
        throw Error(
            fmt::format("the workbook has over {} cells; export the sheet as CSV", max_cells));
      cells_left -= size - cells.size();
      cells.resize(size);
      cells[column] = trim(text);
    }
    if (cells.empty()) continue;
    // In a single column, an empty row between two numbers is a gap.
    const auto is_lone_number = [](const std::vector<std::string>& own) {
      return std::ranges::count(own, "") + 1 == std::ssize(own) && parse_number(own.back());
    };
    if (!sheet.empty() && number > last_filled && is_lone_number(cells) &&
        is_lone_number(sheet.back())) {
      std::vector<std::string> gap = cells;
      gap.back() = "NaN";
      const std::size_t count = number - last_filled - 1;
      if (count * gap.size() > cells_left)
        throw Error(
            fmt::format("the workbook has over {} cells; export the sheet as CSV", max_cells));
      cells_left -= count * gap.size();
      sheet.insert(sheet.end(), count, gap);
    }
    last_filled = number;
    sheet.push_back(std::move(cells));
  }
  return sheet;
}

}  // namespace

void for_each_sheet(const Path& path, const SheetUser& use) {
  Archive archive(path);
  if (!archive.has("xl/workbook.xml")) {
    throw Error(
        "this is a zip archive, such as .npz or .ods, and no .xlsx workbook; unpack it, export the "
        "sheet as CSV, or save the array with numpy.save");
  }
  std::vector<std::string> strings;
  std::string strings_part = "xl/sharedStrings.xml";
  std::map<std::string, std::string> parts;
  const pugi::xml_document relations = archive.read("xl/_rels/workbook.xml.rels");
  for (const pugi::xml_node relation : relations.document_element()) {
    const std::string target = relation.attribute("Target").value();
    const std::string& part = parts[relation.attribute("Id").value()] =
        target.starts_with('/') ? target.substr(1) : "xl/" + target;
    if (std::string_view(relation.attribute("Type").value()).ends_with("/sharedStrings"))
      strings_part = part;
  }
  if (archive.has(strings_part)) {
    const pugi::xml_document shared = archive.read(strings_part);
    for (const pugi::xml_node item : shared.document_element()) strings.push_back(string_of(item));
  }
  std::size_t cells_left = max_cells;
  const pugi::xml_document workbook = archive.read("xl/workbook.xml");
  for (const pugi::xml_node entry : child_of(workbook.document_element(), "sheets")) {
    const auto id = entry.find_attribute(
        [](pugi::xml_attribute attribute) { return is_named(attribute.name(), "id"); });
    const bool is_hidden =
        std::string_view(entry.attribute("state").as_string("visible")) != "visible";
    use(entry.attribute("name").value(),
        is_hidden ? std::nullopt
                  : std::optional(sheet_of(archive.read(parts[id.value()]), strings, cells_left)));
  }
}

}  // namespace entrospec::io
