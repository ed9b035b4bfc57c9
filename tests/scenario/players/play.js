// Plays films for test_playback.py, and tells what the browser saw.
/* eslint-env browser */
/* global dashjs, Hls */
"use strict";

const SPEED = 8;

// Each calls `finish` with an error, or null at the end, and returns what stops it.
function startDash(video, url, finish) {
  const player = dashjs.MediaPlayer().create();
  player.updateSettings({streaming: {cmcd: {enabled: true, mode: "query"}}});
  player.on("error", (event) => finish(event.error.message));
  // dash.js may pause at the end before the element says "ended".
  player.on("playbackEnded", () => finish(null));
  player.initialize(video, url, false);
  return () => player.destroy();
}

function startHls(video, url, finish) {
  const player = new Hls({cmcd: {useHeaders: false}});
  player.on(Hls.Events.ERROR, (_, error) => {
    // A stall is no fault: it depends on how busy the machine is.
    if (error.fatal || error.type === Hls.ErrorTypes.NETWORK_ERROR) {
      finish(`${error.details}: ${error.error.message}`);
    }
  });
  player.loadSource(url);
  player.attachMedia(video);
  return () => player.destroy();
}

async function play(url) {
  const video = document.body.appendChild(document.createElement("video"));
  video.muted = true;
  video.defaultPlaybackRate = SPEED;
  video.oncanplay = () => {
    video.playbackRate = SPEED;
    video.play();
  };
  let stop;
  const error = await new Promise((finish) => {
    video.onended = () => finish(null);
    video.onerror = () => finish(video.error.message);
    stop = (url.endsWith(".mpd") ? startDash : startHls)(video, url, finish);
  });
  const seen = {
    error,
    seconds: video.currentTime,
    frames: video.webkitDecodedFrameCount,
    soundBytes: video.webkitAudioDecodedByteCount,
    requests: performance.getEntriesByType("resource")
      .filter((entry) => new URL(entry.name).origin === new URL(url).origin)
      .map((entry) => ({url: entry.name, status: entry.responseStatus})),
  };
  stop();
  video.remove();
  return seen;
}

// All at once. No two of the URLs may have the same origin.
window.playAll = (urls) => {
  window.seen = null;
  performance.clearResourceTimings();
  Promise.all(urls.map(play)).then((seen) => { window.seen = seen; });
};
