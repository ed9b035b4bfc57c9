noinst_LIBRARIES += libimport.a
libimport_a_SOURCES = \
	src/import/builder.c src/import/builder.h \
	src/import/host.h \
	src/import/import.c src/import/import.h \
	src/import/reach.c src/import/reach.h \
	src/import/log/log_cache_status.c src/import/log/log_cache_status.h \
	src/import/log/log_columns.c src/import/log/log_columns.h \
	src/import/log/log_common.c \
	src/import/log/log_csv.c \
	src/import/log/log_entry.c src/import/log/log_entry.h \
	src/import/log/log_format.h \
	src/import/log/log_json.c \
	src/import/log/log_lines.c src/import/log/log_lines.h \
	src/import/log/log_name.c src/import/log/log_name.h \
	src/import/log/log_reader.c src/import/log/log_reader.h \
	src/import/log/log_settings.h \
	src/import/log/log_squid.c \
	src/import/log/log_stream.c src/import/log/log_stream.h \
	src/import/log/log_tally.c src/import/log/log_tally.h \
	src/import/log/log_target.c src/import/log/log_target.h \
	src/import/log/log_time.c src/import/log/log_time.h \
	src/import/log/log_w3c.c \
	src/import/manifest/codecs.c src/import/manifest/codecs.h \
	src/import/manifest/dash.c src/import/manifest/dash.h \
	src/import/manifest/dash_essentials.c src/import/manifest/dash_essentials.h \
	src/import/manifest/dash_query.c src/import/manifest/dash_query.h \
	src/import/manifest/dash_segments.c src/import/manifest/dash_segments.h \
	src/import/manifest/dash_template.c src/import/manifest/dash_template.h \
	src/import/manifest/dash_traits.c src/import/manifest/dash_traits.h \
	src/import/manifest/digest_cache.c src/import/manifest/digest_cache.h \
	src/import/manifest/folder_walk.c src/import/manifest/folder_walk.h \
	src/import/manifest/hls.c src/import/manifest/hls.h \
	src/import/manifest/hls_lines.c src/import/manifest/hls_lines.h \
	src/import/manifest/hls_master.c src/import/manifest/hls_master.h \
	src/import/manifest/hls_media.c src/import/manifest/hls_media.h \
	src/import/manifest/items.c src/import/manifest/items.h \
	src/import/manifest/ladders.c src/import/manifest/ladders.h \
	src/import/manifest/library.c src/import/manifest/library.h \
	src/import/manifest/manifest.c src/import/manifest/manifest.h \
	src/import/manifest/media_files.c src/import/manifest/media_files.h \
	src/import/manifest/merging.c src/import/manifest/merging.h \
	src/import/manifest/package.c src/import/manifest/package.h \
	src/import/manifest/parts.c src/import/manifest/parts.h \
	src/import/manifest/presentation.c src/import/manifest/presentation.h \
	src/import/manifest/reference.c src/import/manifest/reference.h \
	src/import/manifest/rendition.c src/import/manifest/rendition.h \
	src/import/manifest/rendition_shares.c src/import/manifest/rendition_shares.h \
	src/import/manifest/sizing.c src/import/manifest/sizing.h \
	src/import/manifest/sources.c src/import/manifest/sources.h \
	src/import/manifest/title.c src/import/manifest/title.h \
	src/import/manifest/twins.c src/import/manifest/twins.h \
	src/import/manifest/version.c src/import/manifest/version.h \
	src/import/manifest/xml.c src/import/manifest/xml.h \
	src/import/sheet/cell.c src/import/sheet/cell.h \
	src/import/sheet/columns.c src/import/sheet/columns.h \
	src/import/sheet/csv.c src/import/sheet/csv.h \
	src/import/sheet/fields.c src/import/sheet/fields.h \
	src/import/sheet/header.c src/import/sheet/header.h \
	src/import/sheet/number.c src/import/sheet/number.h \
	src/import/sheet/position.c src/import/sheet/position.h \
	src/import/sheet/rate.c src/import/sheet/rate.h \
	src/import/sheet/rows.c src/import/sheet/rows.h \
	src/import/sheet/sheet.c src/import/sheet/sheet.h \
	src/import/sheet/sites.c src/import/sheet/sites.h \
	src/import/sheet/words.c src/import/sheet/words.h
