#include "table/archive.hpp"

#include <fmt/format.h>
#include <minizip/unzip.h>
#include <strings.h>
#include <zlib.h>

#include <array>

#include "epistep/error.hpp"
#include "support/text_file.hpp"

namespace epistep {

std::string gunzip(std::string_view bytes, const std::string& name) {
  const auto fail = [&](const char* cause) {
    return InputError(fmt::format("cannot read the gzip file '{}': {}", name, cause));
  };
  z_stream stream{};
  constexpr int gzip_header = 16;
  if (inflateInit2(&stream, MAX_WBITS + gzip_header) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(bytes.data()));
  stream.avail_in = static_cast<uInt>(bytes.size());
  std::string text;
  std::array<char, 1U << 16U> block{};
  for (;;) {
    stream.next_out = reinterpret_cast<Bytef*>(block.data());
    stream.avail_out = block.size();
    const int status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) throw fail("it is damaged, or cut short");
    if (text.append(block.data(), block.size() - stream.avail_out).size() > largest_file)
      throw fail("it unpacks to more than 256 MiB");
    if (status == Z_OK) continue;
    // Further members may follow (RFC 1952, section 2.2), or padding.
    if (bytes.find_first_not_of('\0', bytes.size() - stream.avail_in) == std::string_view::npos)
      return text;
    inflateReset(&stream);
  }
}

void refuse_other_formats(std::string_view bytes, const std::string& name) {
  using namespace std::string_view_literals;
  constexpr std::string_view unpack = "unpack it first";
  constexpr std::string_view by_r = "load it in R, and save it with write.csv";
  constexpr auto formats = std::to_array<std::array<std::string_view, 3>>(
      {{"\xD0\xCF\x11\xE0", "an old or locked Excel file (.xls)",
        "save it as xlsx or CSV, without a password"},
       {"PAR1\x15", "a Parquet file",
        "give pandas.read_parquet(FILE) to the Python package, or save that with to_csv"},
       {"ARROW1\0"sv, "an Arrow or Feather file",
        "give pandas.read_feather(FILE) to the Python package, or save that with to_csv"},
       {"X\n\0\0\0"sv, "an RDS file", by_r},
       {"RDX2\n", "an RData file", by_r},
       {"RDX3\n", "an RData file", by_r},
       {"$FL2@", "an SPSS file", "export it as CSV"},
       {"<stata_dta>", "a Stata file", "export it as CSV"},
       {"%PDF-", "a PDF document", "copy its table into a spreadsheet"},
       {"PK\3\4", "a zip within gzip", unpack},
       {"\xFD\x37zXZ", "packed with xz", unpack},
       {"BZh91AY", "packed with bzip2", unpack},
       {"\x28\xB5\x2F\xFD", "packed with zstd", unpack}});
  for (const auto& [start, format, remedy] : formats) {
    if (bytes.starts_with(start))
      throw InputError(fmt::format("{} is {}; {}", name, format, remedy));
  }
}

Archive::Archive(const std::string& path) : path_(path), zip_(unzOpen64(path.c_str()), unzClose) {
  if (!zip_) fail("it is damaged");
}

// The two projects called minizip disagree on how unzLocateFile is told to ignore letter case.
bool Archive::has(const std::string& part) const {
  std::string name(part.size() + 2, '\0');
  unzFile zip = zip_.get();
  for (int status = unzGoToFirstFile(zip); status == UNZ_OK; status = unzGoToNextFile(zip)) {
    unz_file_info64 info;
    status =
        unzGetCurrentFileInfo64(zip, &info, name.data(), name.size() - 1, nullptr, 0, nullptr, 0);
    if (status == UNZ_OK && strcasecmp(name.c_str(), part.c_str()) == 0) return true;
  }
  return false;
}

pugi::xml_document Archive::part(const std::string& name, bool is_needed) const {
  pugi::xml_document document;
  if (!has(name) || unzOpenCurrentFile(zip_.get()) != UNZ_OK) {
    if (is_needed) fail("it has no part " + name);
    return document;
  }
  std::string bytes;
  std::array<char, 1U << 16U> block{};
  int count = 0;
  while ((count = unzReadCurrentFile(zip_.get(), block.data(), block.size())) > 0) {
    if (bytes.append(block.data(), count).size() > largest_file)
      fail("it unpacks to more than 256 MiB");
  }
  const bool is_whole = unzCloseCurrentFile(zip_.get()) == UNZ_OK && count == 0;
  if (!is_whole || !document.load_buffer(bytes.data(), bytes.size(),
                                         pugi::parse_default | pugi::parse_ws_pcdata))
    fail("it is damaged");
  return document;
}

void Archive::fail(std::string_view cause) const {
  throw InputError(
      fmt::format("cannot read the workbook '{}': {}; save it anew as xlsx or CSV", path_, cause));
}

bool is_named(const char* name, std::string_view wanted) {
  const std::string_view full = name;
  return full.substr(full.find(':') + 1) == wanted;
}

std::vector<pugi::xml_node> children(pugi::xml_node parent, std::string_view name) {
  std::vector<pugi::xml_node> found;
  for (const pugi::xml_node node : parent.children()) {
    if (is_named(node.name(), name)) found.push_back(node);
  }
  return found;
}

pugi::xml_node child(pugi::xml_node parent, std::string_view name) {
  return parent.find_child([&](pugi::xml_node node) { return is_named(node.name(), name); });
}

pugi::xml_attribute attribute(pugi::xml_node node, std::string_view name) {
  return node.find_attribute([&](pugi::xml_attribute each) { return is_named(each.name(), name); });
}

}  // namespace epistep
