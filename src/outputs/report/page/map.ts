import { type Place, type ReportData, TOP_LEVEL } from "../data.js";
import { showBearings } from "./bearings.js";
import { Camera } from "./camera.js";
import { scoreAbove } from "./decode.js";
import { byId, freshContext, onDrag, sizeOf } from "./dom.js";
import { listenToGestures } from "./gestures.js";
import { placeAtPixel, windowOf } from "./locate.js";
import { drawMarker, type Marker, markerAt, placeMarkers } from "./markers.js";
import type { Marks } from "./marks.js";
import { showColourKey } from "./palette.js";
import type { PictureLayer } from "./picture-layer.js";
import { scoreLayerOf } from "./score-layer.js";
import { type State, scoreText } from "./state.js";

/** A scene this many times as long as it is wide gets an overview strip, and opens on its best place. */
const LONG_SCENE = 5;
const PLACE_ZOOM = 9;

/** Such as "row 4" or "rows 4 to 7". */
function spanText(noun: string, first: number, count: number): string {
  return count > 1 ? `${noun}s ${first} to ${first + count - 1}` : `${noun} ${first}`;
}

export class MapView {
  private readonly canvas: HTMLCanvasElement = byId("map");
  private readonly strip: HTMLCanvasElement = byId("overview");
  private readonly camera: Camera;
  private readonly stripCamera: Camera;
  private markers: Marker[] = [];
  private frame: number = 0;

  constructor(
    private readonly data: ReportData,
    private readonly picture: PictureLayer,
    private readonly marks: Marks,
    private state: State,
    choose: (place: Place) => void,
  ) {
    this.camera = new Camera(data);
    this.stripCamera = new Camera(data);
    this.strip.hidden = Math.max(data.width / data.height, data.height / data.width) < LONG_SCENE;
    this.camera.resize(sizeOf(this.canvas));
    this.open(state.place);
    listenToGestures(this.canvas, this.camera, {
      moved: () => this.show(this.state),
      hovered: (point) => this.describe(point),
      clicked: (x, y) => {
        const place = this.placeAt(x, y);
        if (place) choose(place);
      },
    });
    onDrag(this.strip, (x, y) => {
      const point = this.stripCamera.toScene(x, y);
      this.camera.lookAt(point.x, point.y);
      this.show(this.state);
    });
    this.describe(null);
  }

  /** Shows the whole scene or, of a long one, the stretch that holds `place`. */
  open(place: Place | null): void {
    const { camera, data } = this;
    camera.showAll();
    if (this.strip.hidden) return;
    const length = Math.max(data.width, data.height);
    const reach = (length * camera.wholeZoom) / camera.fillingZoom / 2;
    const along = (wanted: number = 0): number => Math.max(reach, Math.min(length - reach, wanted));
    if (data.height > data.width) camera.lookAt(camera.column, along(place?.row), camera.fillingZoom);
    else camera.lookAt(along(place?.column), camera.row, camera.fillingZoom);
  }

  goTo(place: Place): void {
    const { row, column, width, height } = windowOf(place);
    const room = 0.6 * Math.min(this.canvas.clientWidth, this.canvas.clientHeight);
    const zoom = Math.min(Math.max(PLACE_ZOOM, this.camera.zoom), room / Math.max(width, height));
    this.camera.lookAt(column + width / 2, row + height / 2, zoom);
  }

  show(state: State): void {
    this.state = state;
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  /** Also a place whose ring was left out of a crowd. */
  private placeAt(x: number, y: number): Place | undefined {
    const pixel = this.camera.toScene(x, y);
    return markerAt(this.markers, x, y, placeAtPixel(this.state.target, pixel.x, pixel.y));
  }

  private describe(pointer: DOMPoint | null): void {
    const { scenery, width, height } = this.data;
    const { target } = this.state;
    const { x, y } = pointer ? this.camera.toScene(pointer.x, pointer.y) : new DOMPoint(-1, -1);
    const cell = scoreLayerOf(target).cellAt(x, y);
    const level = x < width && y < height ? cell.level : 0;
    // The levels at the ends also hold all the scores beyond them.
    const [relation, edge] = level === TOP_LEVEL ? [">", level - 1] : level === 1 ? ["≤", level] : ["≈", level - 0.5];
    const score = `${cell.width > 1 ? "highest " : ""}score ${relation} ${scoreText(scoreAbove(edge, target.levels), target)}`;
    const rows = spanText("row", cell.row, Math.min(cell.height, height - cell.row));
    const columns = spanText("column", cell.column, Math.min(cell.width, width - cell.column));
    const colours = !scenery ? "No picture" : scenery.isTrueColour ? "True colour" : "False colour";
    const reduced = scenery && scenery.picture.factor > 1 ? `, reduced ${scenery.picture.factor} times` : "";
    byId("readout").textContent = level > 0 ? `${rows}, ${columns} · ${score}` : colours + reduced;
    this.canvas.style.cursor = pointer && this.placeAt(pointer.x, pointer.y) ? "pointer" : "";
  }

  private drawScene(canvas: HTMLCanvasElement, camera: Camera): CanvasRenderingContext2D {
    const context = freshContext(canvas);
    this.picture.draw(context, camera.matrix, camera.zoom);
    if (this.state.layer === "picture") return context;
    // Dimmed a little, the picture lets the flagged pixels stand out.
    Object.assign(context, { fillStyle: "#171c2420" }).fillRect(0, 0, canvas.clientWidth, canvas.clientHeight);
    scoreLayerOf(this.state.target).draw(context, camera.matrix, camera.zoom, this.state);
    return context;
  }

  private draw(): void {
    const { camera, state } = this;
    const wasWhole = camera.zoom === camera.wholeZoom;
    camera.resize(sizeOf(this.canvas));
    camera.lookAt(camera.column, camera.row, wasWhole ? camera.wholeZoom : camera.zoom);
    const context = this.drawScene(this.canvas, camera);
    this.markers = placeMarkers(state, camera, sizeOf(this.canvas), this.marks);
    for (const marker of this.markers.toReversed()) drawMarker(context, marker, marker.place === state.place);
    showBearings(this.data.ground, camera);
    showColourKey(state);
    if (!this.strip.hidden) this.drawStrip();
  }

  /** The whole scene, with a frame around the part that the map shows. */
  private drawStrip(): void {
    const { strip, stripCamera, camera, canvas } = this;
    stripCamera.resize(sizeOf(strip));
    stripCamera.showAll();
    const context = this.drawScene(strip, stripCamera);
    const mapToStrip = stripCamera.matrix.multiply(camera.matrix.inverse());
    const from = mapToStrip.transformPoint({ x: 0, y: 0 });
    const to = mapToStrip.transformPoint({ x: canvas.clientWidth, y: canvas.clientHeight });
    Object.assign(context, { strokeStyle: "#fff", lineWidth: 1.5 });
    context.strokeRect(from.x, 3, to.x - from.x, strip.clientHeight - 6);
  }
}
