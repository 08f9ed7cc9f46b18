// Packed files: gzip, and the zips of XML parts that workbooks are. All here throws InputError.
#pragma once

#include <memory>
#include <pugixml.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace epistep {

std::string gunzip(std::string_view bytes, const std::string& name);

/// Names a format that is known and not read, with the way round.
void refuse_other_formats(std::string_view bytes, const std::string& name);

class Archive {
 public:
  explicit Archive(const std::string& path);

  bool has(const std::string& part) const;
  /// Empty if there is no such part, unless it is needed.
  pugi::xml_document part(const std::string& name, bool is_needed = true) const;
  [[noreturn]] void fail(std::string_view cause) const;

 private:
  std::string path_;
  std::unique_ptr<void, int (*)(void*)> zip_;
};

// These ignore the prefixes of names, which are a writer's own choice.
bool is_named(const char* name, std::string_view wanted);
std::vector<pugi::xml_node> children(pugi::xml_node parent, std::string_view name);
pugi::xml_node child(pugi::xml_node parent, std::string_view name);
pugi::xml_attribute attribute(pugi::xml_node node, std::string_view name);

}  // namespace epistep
