// Fuzzes the table reader. A checksum would reject any change to a workbook, so an input such as
// <book><part name="xl/workbook.xml">...</part></book> is zipped first.
#include <minizip/zip.h>
#include <sys/mman.h>

#include <cmath>
#include <fstream>
#include <pugixml.hpp>
#include <sstream>

#include "epistep/error.hpp"
#include "exercise.hpp"

namespace {

void write_file(const std::string& path, std::string_view bytes) {
  pugi::xml_document xml;
  if (!bytes.starts_with("<book>") || !xml.load_buffer(bytes.data(), bytes.size())) {
    std::ofstream(path, std::ios::binary) << bytes;
    return;
  }
  // A million repeats are valid, but take minutes under the sanitizers.
  for (const pugi::xpath_node each : xml.select_nodes("//@number-rows-repeated")) {
    const auto count = each.attribute().as_ullong();
    if (count > 9 && count <= 5'000'000) each.attribute() = 9;
  }
  zipFile zip = zipOpen(path.c_str(), APPEND_STATUS_CREATE);
  for (const pugi::xml_node part : xml.document_element()) {
    std::ostringstream out;
    part.first_child().print(out, "", pugi::format_raw);
    const std::string text = out.str();
    zipOpenNewFileInZip(zip, part.attribute("name").value(), nullptr, nullptr, 0, nullptr, 0,
                        nullptr, 0, 0);
    zipWriteInFileInZip(zip, text.data(), text.size());
    zipCloseFileInZip(zip);
  }
  zipClose(zip, nullptr);
}

void check(const epistep::Data& data) {
  using epistep::fuzz::require;
  for (const epistep::Data::Column& column : data.columns) {
    require(column.text.size() == data.lines.size() && column.values.size() == data.lines.size(),
            "each column has a cell for each row");
    for (const double value : column.values) require(!std::isinf(value), "no value is infinite");
  }
  require(data.time_column.value_or(0) < data.columns.size(), "the time is one of the columns");
  std::ostringstream out;
  data.write_csv(out);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  static const std::string path = "/proc/self/fd/" + std::to_string(memfd_create("table", 0));
  write_file(path, {reinterpret_cast<const char*>(bytes), size});
  using Options = epistep::DataOptions;
  for (const Options& options :
       {Options{}, Options{.decimal = "comma", .dates = "day-first", .weeks = "mmwr"},
        Options{.count_by = {"week"}, .keep = {"Total"}}}) {
    try {
      check(epistep::read_data(path, options));
    } catch (const epistep::InputError&) {
      continue;
    }
  }
  return 0;
}
