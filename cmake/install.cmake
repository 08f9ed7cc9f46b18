# What `cmake --install` puts in place, and the Debian packages of the same files.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

install(TARGETS epistep_cli COMPONENT program)
install(FILES README.md LICENSE ${third_party_licences} TYPE DOC COMPONENT program)
install(DIRECTORY docs TYPE DOC COMPONENT program)

set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/epistep)
install(TARGETS epistep EXPORT epistep-targets COMPONENT library
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/epistep TYPE INCLUDE COMPONENT library)
install(EXPORT epistep-targets NAMESPACE epistep:: DESTINATION ${config_folder} COMPONENT library)
write_basic_package_version_file(epistep-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/epistep-config.cmake ${PROJECT_BINARY_DIR}/epistep-config-version.cmake
        DESTINATION ${config_folder} COMPONENT library)

set(CPACK_GENERATOR DEB)
set(CPACK_COMPONENTS_ALL program library)
set(CPACK_STRIP_FILES ON)
# Debian needs the field. Whoever publishes the packages gives their own name and address.
set(CPACK_PACKAGE_CONTACT "The epistep contributors" CACHE STRING "Maintainer of the .deb files")
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_COMPRESSION_TYPE xz)

set(CPACK_DEBIAN_PROGRAM_PACKAGE_NAME epistep)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PROGRAM_DESCRIPTION "The command and its manual.")
set(CPACK_DEBIAN_PROGRAM_PACKAGE_SHLIBDEPS ON)
# It is loaded on demand, so dpkg-shlibdeps does not see it.
set(CPACK_DEBIAN_PROGRAM_PACKAGE_DEPENDS libsbml5)

set(CPACK_DEBIAN_LIBRARY_PACKAGE_NAME libepistep-dev)
set(CPACK_DEBIAN_LIBRARY_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_LIBRARY_DESCRIPTION "The C++ library, for find_package(epistep).")
set(linked_packages "epistep (= ${PROJECT_VERSION})" libfmt-dev libtbb-dev libsleef-dev
                    libminizip-dev libpugixml-dev zlib1g-dev)
if(EPISTEP_JIT AND EPISTEP_LLVM_CONFIG)
  list(APPEND linked_packages llvm-19-dev libzstd-dev)
endif()
list(JOIN linked_packages ", " CPACK_DEBIAN_LIBRARY_PACKAGE_DEPENDS)
include(CPack)
