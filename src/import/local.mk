noinst_LIBRARIES += libimport.a
libimport_a_SOURCES = \
	src/import/builder.c src/import/builder.h \
	src/import/dash.c src/import/dash.h \
	src/import/dash_segments.c src/import/dash_segments.h \
	src/import/dash_template.c src/import/dash_template.h \
	src/import/hls.c src/import/hls.h \
	src/import/hls_lines.c src/import/hls_lines.h \
	src/import/hls_media.c src/import/hls_media.h \
	src/import/import.c src/import/import.h \
	src/import/items.c src/import/items.h \
	src/import/manifest.c src/import/manifest.h \
	src/import/package.c src/import/package.h \
	src/import/rendition.c src/import/rendition.h \
	src/import/url.c src/import/url.h \
	src/import/xml.c src/import/xml.h
libimport_a_SOURCES += \
	src/import/csv.c src/import/csv.h \
	src/import/reach.c src/import/reach.h \
	src/import/sheet.c src/import/sheet.h \
	src/import/sheet_cell.c src/import/sheet_cell.h \
	src/import/sheet_header.c src/import/sheet_header.h \
	src/import/sheet_number.c src/import/sheet_number.h \
	src/import/sheet_rows.c src/import/sheet_rows.h
