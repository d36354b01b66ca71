import { type Place, type ReportData, type TargetData, TOP_LEVEL } from "../data.js";
import { showBearings } from "./bearings.js";
import { Camera } from "./camera.js";
import { scoreAbove } from "./decode.js";
import { byId, freshContext, onDrag, sizeOf } from "./dom.js";
import { listenToGestures } from "./gestures.js";
import { boundsOf, drawMarker, type Marker, placeMarkers } from "./markers.js";
import type { PictureLayer } from "./picture-layer.js";
import { ScoreLayer } from "./score-layer.js";
import { type State, scoreText } from "./state.js";

/** A scene this many times as long as it is wide gets an overview strip, and opens on its best place. */
const LONG_SCENE = 5;
const PLACE_ZOOM = 9;

export class MapView {
  private readonly canvas: HTMLCanvasElement = byId("map");
  private readonly strip: HTMLCanvasElement = byId("overview");
  private readonly camera: Camera;
  private readonly stripCamera: Camera;
  private scores: { target: TargetData; layer: ScoreLayer } | null = null;
  private markers: Marker[] = [];
  private frame: number = 0;

  constructor(
    private readonly data: ReportData,
    private readonly picture: PictureLayer,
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
        const marker = this.markerAt(x, y);
        if (marker) choose(marker.place);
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
    const { row, column, width, height } = boundsOf(place);
    const room = 0.6 * Math.min(this.canvas.clientWidth, this.canvas.clientHeight);
    const zoom = Math.min(Math.max(PLACE_ZOOM, this.camera.zoom), room / Math.max(width, height));
    this.camera.lookAt(column + width / 2, row + height / 2, zoom);
  }

  show(state: State): void {
    this.state = state;
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  private get scoreLayer(): ScoreLayer {
    const { target } = this.state;
    if (this.scores?.target !== target) this.scores = { target, layer: new ScoreLayer(target) };
    return this.scores.layer;
  }

  private markerAt(x: number, y: number): Marker | undefined {
    return this.markers.find((marker) => Math.hypot(marker.x - x, marker.y - y) <= marker.radius + 4);
  }

  private describe(pointer: DOMPoint | null): void {
    const { scenery, width, height } = this.data;
    const { target } = this.state;
    const { x, y } = pointer ? this.camera.toScene(pointer.x, pointer.y) : new DOMPoint(-1, -1);
    const level = x < width && y < height ? this.scoreLayer.levelAt(x, y) : 0;
    // The levels at the ends also hold all the scores beyond them.
    const [relation, edge] = level === TOP_LEVEL ? [">", level - 1] : level === 1 ? ["≤", level] : ["≈", level - 0.5];
    const score = scoreText(scoreAbove(edge, target.levels), target);
    const colours = !scenery ? "No picture" : scenery.isTrueColour ? "True colour" : "False colour";
    const reduced = scenery && scenery.picture.factor > 1 ? `, reduced ${scenery.picture.factor} times` : "";
    const pixel = `row ${Math.floor(y)}, column ${Math.floor(x)} · score ${relation} ${score}`;
    byId("readout").textContent = level > 0 ? pixel : colours + reduced;
    this.canvas.style.cursor = pointer && this.markerAt(pointer.x, pointer.y) ? "pointer" : "";
  }

  private drawScene(canvas: HTMLCanvasElement, camera: Camera): CanvasRenderingContext2D {
    const context = freshContext(canvas);
    this.picture.draw(context, camera.matrix, camera.zoom);
    if (this.state.layer === "picture") return context;
    // Dimmed a little, the picture lets the flagged pixels stand out.
    Object.assign(context, { fillStyle: "#171c2420" }).fillRect(0, 0, canvas.clientWidth, canvas.clientHeight);
    this.scoreLayer.draw(context, camera.matrix, camera.zoom, this.state);
    return context;
  }

  private draw(): void {
    const { camera, state } = this;
    const wasWhole = camera.zoom === camera.wholeZoom;
    camera.resize(sizeOf(this.canvas));
    camera.lookAt(camera.column, camera.row, wasWhole ? camera.wholeZoom : camera.zoom);
    const context = this.drawScene(this.canvas, camera);
    this.markers = placeMarkers(state, camera);
    for (const marker of this.markers.toReversed()) drawMarker(context, marker, marker.place === state.place);
    showBearings(this.data.ground, camera);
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
