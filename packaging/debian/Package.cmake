# What `cpack -G DEB` makes: all that `cmake --install` gives, under /usr, and the node as a service.

set(here ${CMAKE_CURRENT_LIST_DIR})
set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_IGNORE_FILES "/\\\\.git/" "^${PROJECT_SOURCE_DIR}/build")
set(CPACK_STRIP_FILES ON)
set(CPACK_PRE_BUILD_SCRIPTS ${here}/Stage.cmake)
set(CPACK_PACKAGE_CONTACT "The syncpt project" CACHE STRING "Who answers for the Debian package")
set(CPACK_PACKAGE_DESCRIPTION
    "A client calls any number of servers, and one commit makes the work of all
of them permanent, or of none, whoever crashes and whenever.

This package has the node, which runs as a service, the syncpt command, and
the libraries and headers with which programs are built.")

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "adduser, init-system-helpers")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
    "gcc, libc6-dev, cmake, make, pkgconf, liblmdb-dev, uuid-dev, libpq-dev, libmariadb-dev, postgresql")

# What the package of a program that links these must depend on.
set(libraries libsyncpt libsyncpt-postgres libsyncpt-mariadb libsyncpt-xa)
list(TRANSFORM libraries APPEND " 0 syncpt (>= ${PROJECT_VERSION})\n")
file(WRITE ${PROJECT_BINARY_DIR}/shlibs ${libraries})

set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${here}/conffiles ${here}/triggers ${PROJECT_BINARY_DIR}/shlibs
                                       ${here}/postinst ${here}/prerm ${here}/postrm)
include(CPack)
