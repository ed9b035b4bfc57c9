noinst_LIBRARIES += libimport.a
libimport_a_SOURCES = \
	src/import/builder.c src/import/builder.h \
	src/import/import.c src/import/import.h
libimport_a_SOURCES += \
	src/import/csv.c src/import/csv.h \
	src/import/reach.c src/import/reach.h \
	src/import/sheet.c src/import/sheet.h \
	src/import/sheet_cell.c src/import/sheet_cell.h \
	src/import/sheet_header.c src/import/sheet_header.h \
	src/import/sheet_number.c src/import/sheet_number.h \
	src/import/sheet_rows.c src/import/sheet_rows.h
