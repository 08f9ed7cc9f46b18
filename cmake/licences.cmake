# Gathers the notices that must go with a binary, from the packages of Debian or conda-forge.
set(debian_packages llvm-19-dev libhwy-dev libeigen3-dev libfmt-dev libcli11-dev nlohmann-json3-dev
                    libminizip-dev libpugixml-dev libtbb-dev libxbyak-dev libboost1.74-dev)
# A wheel holds their shared libraries too.
set(conda_packages llvmdev libhwy eigen fmt cli11 nlohmann_json minizip pugixml tbb xbyak
                   libboost-headers sleef zstd libiconv libstdcxx)

set(notices "")
function(add_notices name)
  foreach(path IN LISTS ARGN)
    if(EXISTS ${path})
      file(READ ${path} terms)
      string(APPEND notices "======== ${name}\n\n${terms}\n")
    endif()
  endforeach()
  set(notices "${notices}" PARENT_SCOPE)
endfunction()

if(EXISTS ${EPISTEP_HIGHWAY}/../conda-meta)
  # An environment does not hold the licences. They stay where its packages were unpacked.
  foreach(package IN LISTS conda_packages)
    file(GLOB records ${EPISTEP_HIGHWAY}/../conda-meta/${package}-[0-9]*.json)
    foreach(record IN LISTS records)
      file(READ ${record} record)
      string(JSON folder ERROR_VARIABLE ignored GET "${record}" extracted_package_dir)
      file(GLOB_RECURSE files ${folder}/info/licenses/* ${folder}/info/LICENSE*
           ${folder}/share/licenses/*)
      add_notices(${package} ${files})
    endforeach()
  endforeach()
else()
  foreach(package IN LISTS debian_packages)
    add_notices(${package} /usr/share/doc/${package}/copyright)
  endforeach()
endif()
if(EPISTEP_CHART_JS)
  add_notices(libjs-chart.js /usr/share/doc/libjs-chart.js/copyright)
endif()

# Debian's notices only refer to the common licences.
string(REGEX MATCHALL "/usr/share/common-licenses/[A-Za-z0-9.-]*[A-Za-z0-9]" common "${notices}")
list(REMOVE_DUPLICATES common)
foreach(path IN LISTS common)
  add_notices(${path} ${path})
endforeach()

if(EPISTEP_PYTHON)
  file(GLOB nanobind_licence ${nanobind_ROOT}/../../nanobind-*.dist-info/licenses/LICENSE)
  add_notices(nanobind ${nanobind_licence})
endif()

set(third_party_licences ${PROJECT_BINARY_DIR}/THIRD-PARTY-LICENSES)
file(WRITE ${third_party_licences} "epistep holds code of these projects.\n\n${notices}")
